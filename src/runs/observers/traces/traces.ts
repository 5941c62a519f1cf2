import { messageOf } from "../../../base/errors.ts";
import { VERSION } from "../../../base/version.ts";
import type { Config } from "../../../config/config.ts";
import { Exporter, type OtlpSpan } from "./exporter.ts";
import type { Traces } from "./types.ts";
import { type Destination, parseTraceparent, RunTrace } from "./run_trace.ts";
import { exportSettings, resourceAttributes, samplerOf } from "./settings.ts";

/** Throws if a variable is bad. */
export function startTraces(config: Config, warn: (text: string) => void): Traces {
  const exporter = new Exporter(exportSettings(config), warn);
  const destination: Destination = {
    // The encoders read only a resource's attributes.
    resource: { attributes: resourceAttributes(config.env) } as unknown as OtlpSpan["resource"],
    instrumentationScope: { name: "arbiter", version: VERSION },
    isSampled: samplerOf(config.env),
    add: (span) => exporter.add(span),
  };
  return {
    observe(traceparent, earlier) {
      const trace = new RunTrace(destination, parseTraceparent(traceparent), earlier);
      return (event) => {
        try {
          trace.add(event);
        } catch (error) {
          warn(`a span was lost: ${messageOf(error)}`);
        }
      };
    },
    close: () => exporter.close(),
  };
}
