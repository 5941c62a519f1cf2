// The standard OTEL_* variables, as the OpenTelemetry specification defines them.
import { MAX_TIMER_MS } from "../../../base/async.ts";
import { messageOf, osReason, UserError } from "../../../base/errors.ts";
import { VERSION } from "../../../base/version.ts";
import type { Config } from "../../../config/config.ts";
import type { Env } from "../../../config/env.ts";

export interface ExportSettings {
  url: string;
  isJson: boolean;
  isGzip: boolean;
  headers: Headers;
  client?: Deno.HttpClient;
  timeoutMs: number;
  delayMs: number;
  maxQueue: number;
  maxBatch: number;
}

/** The name under which a setting is given: the one for traces alone wins over the one for every signal. */
function nameOf(env: Env, setting: string): string {
  const own = `OTEL_EXPORTER_OTLP_TRACES_${setting}`;
  return env.text(own) ? own : `OTEL_EXPORTER_OTLP_${setting}`;
}

/** Reads `key=value,key=value`, with percent-encoded values. The error leaves them out, since they may be secret. */
function pairs(env: Env, name: string): [string, string][] {
  return env.list(name).map((item) => {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(item) ?? [];
    if (!key) throw new UserError(`${name} must be a list such as key=value,key=value`);
    try {
      return [key.trim(), decodeURIComponent(value.trim())];
    } catch {
      return [key.trim(), value.trim()];
    }
  });
}

function headersOf({ env, secrets }: Config): Headers {
  const headers = new Headers({ "User-Agent": `arbiter/${VERSION}` });
  for (const name of ["OTEL_EXPORTER_OTLP_HEADERS", "OTEL_EXPORTER_OTLP_TRACES_HEADERS"]) {
    secrets.fromEnv(name);
    for (const [key, value] of pairs(env, name)) {
      // Also without a scheme such as `Bearer`.
      for (const secret of [value, value.split(" ").at(-1)]) secrets.add(secret);
      try {
        headers.set(key, value);
      } catch {
        throw new UserError(`${name} holds a name or a value that HTTP does not allow in a header`);
      }
    }
  }
  return headers;
}

function clientOf(env: Env): Deno.HttpClient | undefined {
  const names = ["CERTIFICATE", "CLIENT_CERTIFICATE", "CLIENT_KEY"].map((setting) => nameOf(env, setting));
  const [authority, cert, key] = names.map((name) => {
    const path = env.text(name);
    try {
      return path && Deno.readTextFileSync(path);
    } catch (error) {
      throw new UserError(`cannot read ${path} (${name}): ${osReason(error)}`);
    }
  });
  if (!cert !== !key) throw new UserError(`set both ${names[1]} and ${names[2]}, or neither`);
  if (!authority && !cert) return undefined;
  try {
    return Deno.createHttpClient({ caCerts: authority ? [authority] : [], ...(cert && { cert, key }) });
  } catch (error) {
    throw new UserError(
      `${messageOf(error)}; check the PEM files of ${names.filter((name) => env.text(name)).join(", ")}`,
    );
  }
}

export function exportSettings(config: Config): ExportSettings {
  const { env } = config;
  const headers = headersOf(config);
  const endpoint = nameOf(env, "ENDPOINT");
  const base = env.url(endpoint);
  const whole = (name: string, fallback: number, min: number): number =>
    env.number(name, fallback, { min, max: MAX_TIMER_MS, whole: true });
  return {
    url: endpoint.includes("TRACES") ? env.text(endpoint)! : `${base}/v1/traces`,
    isJson: env.choice(nameOf(env, "PROTOCOL"), ["http/protobuf", "http/json"]) === "http/json",
    isGzip: env.choice(nameOf(env, "COMPRESSION"), ["none", "gzip"]) === "gzip",
    headers,
    timeoutMs: whole(nameOf(env, "TIMEOUT"), 10_000, 0) || MAX_TIMER_MS,
    delayMs: whole("OTEL_BSP_SCHEDULE_DELAY", 1000, 0),
    maxQueue: whole("OTEL_BSP_MAX_QUEUE_SIZE", 2048, 1),
    maxBatch: whole("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", 512, 1),
    client: clientOf(env),
  };
}

export function resourceAttributes(env: Env): Record<string, string> {
  const name = env.text("OTEL_SERVICE_NAME");
  return {
    "service.name": "arbiter",
    "service.version": VERSION,
    ...Object.fromEntries(pairs(env, "OTEL_RESOURCE_ATTRIBUTES")),
    ...(name && { "service.name": name }),
  };
}

/** Decides whether a trace is exported. `parent` is the caller's own decision, where there is a caller. */
export function samplerOf(env: Env): (traceId: string, parent?: boolean) => boolean {
  const name = env.choice("OTEL_TRACES_SAMPLER", [
    "parentbased_always_on",
    "parentbased_always_off",
    "parentbased_traceidratio",
    "always_on",
    "always_off",
    "traceidratio",
  ]);
  const share = name.endsWith("ratio") ? env.number("OTEL_TRACES_SAMPLER_ARG", 1, { max: 1 }) : +name.endsWith("_on");
  return (traceId, parent) =>
    name.startsWith("parentbased") && parent !== undefined ? parent : parseInt(traceId.slice(-8), 16) < share * 2 ** 32;
}
