import { UserError } from "../base/errors.ts";
import type { Streams } from "../base/output.ts";
import type { Config } from "../config/config.ts";

export function migrateTo(_url: string, _config: Config, _streams: Streams): Promise<number> {
  throw new UserError("--migrate-to is not available yet");
}
