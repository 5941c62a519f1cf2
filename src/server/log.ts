import { showControls } from "../base/controls.ts";
import type { Log, LogFields } from "../base/log.ts";
import { clipChars } from "../base/text.ts";
import { localTimestamp } from "../base/time.ts";
import type { Config } from "../config/config.ts";

const MAX_VALUE_CHARS = 2000;

/** One line an event, in the format of `ARBITER_LOG_FORMAT`. No value can forge a line or reveal a secret. */
export function createLog({ env, secrets }: Config, writeLine: (line: string) => void): Log {
  const isJson = env.choice("ARBITER_LOG_FORMAT", ["human", "json"]) === "json";
  const at = (level: string) => (event: string, given: LogFields = {}): void => {
    const fields = Object.entries(given).filter(([, value]) => value !== undefined).map(([key, value]) => (
      [key, typeof value === "string" ? clipChars(secrets.redact(value), MAX_VALUE_CHARS) : value] as const
    ));
    if (isJson) {
      return writeLine(JSON.stringify({ ts: new Date().toISOString(), level, event, ...Object.fromEntries(fields) }));
    }
    const pairs = fields.map(([key, value]) =>
      ` ${key}=${/^[\w./:@-]+$/.test(`${value}`) ? value : showControls(JSON.stringify(value))}`
    );
    writeLine(`[${localTimestamp().slice(11)}] [${level}] ${event}${pairs.join("")}`);
  };
  return { info: at("info"), warn: at("warn"), error: at("error") };
}
