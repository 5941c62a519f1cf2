import { UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";

/** Runs the terminal UI until the user leaves. Returns the exit code. */
export function runTui(_config: Config, _options: { model?: string; verbose?: boolean }): Promise<number> {
  throw new UserError("the terminal UI is not available yet; use arbiter --send");
}
