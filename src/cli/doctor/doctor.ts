import { stripControls } from "../../base/controls.ts";
import { messageOf } from "../../base/errors.ts";
import type { Output } from "../../base/output.ts";
import { plural } from "../../base/text.ts";
import { VERSION } from "../../base/version.ts";
import type { Config } from "../../config/config.ts";
import type { Options } from "../args.ts";
import type { Finding, Installation } from "./check.ts";
import { CORE_CHECKS } from "./core.ts";
import { DATABASE_CHECKS } from "./database.ts";
import { INTEGRATIONS_CHECKS } from "./integrations.ts";
import { LOCAL_SANDBOX_CHECK } from "./local_sandbox.ts";
import { SANDBOX_CHECKS } from "./sandbox.ts";

const CHECKS = [...CORE_CHECKS, ...INTEGRATIONS_CHECKS, LOCAL_SANDBOX_CHECK, ...SANDBOX_CHECKS, ...DATABASE_CHECKS];
const MARKS = { ok: "✓", off: "-", warn: "!", fault: "✗" };

/** `--doctor`: reports what is set up and what is wrong. It calls no model, unless `--live` is given. */
export async function doctor(config: Config, options: Options, stdout: Output): Promise<number> {
  const installation: Installation = { config, options };
  let faults = 0;
  const report = ([status, text]: Finding): void => {
    if (status === "fault") faults++;
    stdout.line(`  ${MARKS[status]} ${stripControls(config.secrets.redact(text)).replaceAll("\n", "\n    ")}`);
  };
  stdout.line(`arbiter ${VERSION}, home ${config.home}`);
  const checks = options.live ? [...CHECKS, (await import("./live.ts")).LIVE_CHECK] : CHECKS;
  for (const [title, check] of checks) {
    stdout.line(`\n${title}`);
    try {
      for await (const finding of check(installation)) report(finding);
    } catch (error) {
      report(["fault", messageOf(error)]);
    }
  }
  stdout.line(faults ? `\n${plural(faults, "fault")} found.` : "\nNo faults found.");
  return faults ? 1 : 0;
}
