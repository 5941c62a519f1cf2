import { messageOf } from "../../base/errors.ts";
import { Permissions } from "../../local/permissions/permissions.ts";
import { SANDBOX_MODES } from "../../local/sandbox/modes.ts";
import type { Check, Finding, Installation } from "./check.ts";

/** Tries the sandbox even where it is off, so that the user learns whether it could be switched on. */
async function* checkLocalSandbox({ config, options }: Installation): AsyncIterable<Finding> {
  const mode = options.sandbox ?? config.env.choice("ARBITER_LOCAL_SANDBOX", SANDBOX_MODES);
  const isOff = mode === "off";
  try {
    (await Permissions.open(config, { ...options, sandbox: isOff ? "read-only" : mode })).close();
    yield ["ok", isOff ? "works, and is not in use (--sandbox or ARBITER_LOCAL_SANDBOX)" : `works, in ${mode} mode`];
  } catch (error) {
    yield [isOff ? "off" : "fault", messageOf(error)];
  }
}

export const LOCAL_SANDBOX_CHECK: Check = ["Local sandbox", checkLocalSandbox];
