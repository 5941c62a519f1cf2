import { messageOf } from "../../../base/errors.ts";
import type { Config } from "../../../config/config.ts";
import type { Traces } from "./types.ts";

/**
 * `undefined`, with no more code loaded, unless a collector is named. Other programs read these variables too, so a
 * value that this one cannot use is only a warning.
 */
export async function loadTraces(config: Config, warn: (text: string) => void): Promise<Traces | undefined> {
  const { env, secrets } = config;
  if (!env.text("OTEL_EXPORTER_OTLP_ENDPOINT") && !env.text("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")) return undefined;
  if (env.text("OTEL_SDK_DISABLED")?.toLowerCase() === "true") return undefined;
  const exporters = env.list("OTEL_TRACES_EXPORTER").map((name) => name.toLowerCase());
  if (exporters.length && !exporters.includes("otlp")) return undefined;
  const tell = (text: string): void => warn(secrets.redact(text));
  try {
    return (await import("./traces.ts")).startTraces(config, tell);
  } catch (error) {
    tell(`no traces are exported: ${messageOf(error)}`);
  }
}
