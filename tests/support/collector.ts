// deno-lint-ignore-file no-explicit-any
// An OTLP collector on loopback. protobufjs decodes both encodings, against the fields of OTLP's own schema.
import protobuf from "protobufjs";
import type { World } from "./world.ts";

const Request = protobuf.parse(`syntax = "proto3";
  message Request { repeated ResourceSpans resource_spans = 1; }
  message ResourceSpans { Resource resource = 1; repeated ScopeSpans scope_spans = 2; }
  message Resource { repeated Pair attributes = 1; }
  message ScopeSpans { repeated Span spans = 2; }
  message Span {
    bytes trace_id = 1; bytes span_id = 2; bytes parent_span_id = 4; string name = 5; int32 kind = 6;
    fixed64 start_time_unix_nano = 7; fixed64 end_time_unix_nano = 8;
    repeated Pair attributes = 9; repeated Event events = 11; Status status = 15;
  }
  message Event { fixed64 time_unix_nano = 1; string name = 2; repeated Pair attributes = 3; }
  message Status { int32 code = 3; }
  message Pair { string key = 1; Value value = 2; }
  message Value { oneof value { string string_value = 1; bool bool_value = 2; int64 int_value = 3; double double_value = 4; } }
`).root.lookupType("Request");

const flat = (pairs: any[] = []) => Object.fromEntries(pairs.map(({ key, value }) => [key, Object.values(value)[0]]));

function decode(bytes: Uint8Array, isJson: boolean) {
  // OTLP's JSON has its ids in hex, where that of protobuf has base64.
  const withIds = (key: string, value: string) => key.endsWith("Id") ? Uint8Array.fromHex(value) : value;
  const message = isJson
    ? Request.fromObject(JSON.parse(new TextDecoder().decode(bytes), withIds))
    : Request.decode(bytes);
  const hex = (id?: Uint8Array) => id && new Uint8Array(id).toHex();
  return (Request.toObject(message, { longs: Number }).resourceSpans as any[]).flatMap(({ resource, scopeSpans }) =>
    (scopeSpans as any[]).flatMap(({ spans }) => spans).map((span) => ({
      name: span.name as string,
      kind: span.kind as number,
      trace: hex(span.traceId),
      id: hex(span.spanId),
      parent: hex(span.parentSpanId),
      start: Math.round(span.startTimeUnixNano / 1e6),
      end: Math.round(span.endTimeUnixNano / 1e6),
      isError: span.status?.code === 2,
      attributes: flat(span.attributes),
      events: (span.events ?? []).map(({ name }: any) => name) as string[],
      resource: flat(resource.attributes),
    }))
  );
}

/** `refuse` may answer a request in place of taking it. */
export function startCollector(world: World, refuse?: (n: number) => Response | Promise<Response> | undefined) {
  const spans: ReturnType<typeof decode> = [];
  const requests: { path: string; headers: Headers; text: string }[] = [];
  const url = world.serve(async (request) => {
    const { headers, body } = request;
    const isGzip = headers.get("content-encoding") === "gzip";
    const bytes = await new Response(isGzip ? body!.pipeThrough(new DecompressionStream("gzip")) : body).bytes();
    requests.push({ path: new URL(request.url).pathname, headers, text: new TextDecoder().decode(bytes) });
    const refusal = refuse?.(requests.length - 1);
    if (!refusal) spans.push(...decode(bytes, headers.get("content-type") === "application/json"));
    return refusal ?? new Response();
  });
  /** Each span as the names from its root down to it, sorted. */
  const paths = () => {
    const pathOf = (span: typeof spans[0]): string => {
      const parent = spans.find(({ id }) => id === span.parent);
      return parent ? `${pathOf(parent)} > ${span.name}` : span.name;
    };
    return spans.map(pathOf).sort();
  };
  return { url, spans, requests, paths, env: { OTEL_EXPORTER_OTLP_ENDPOINT: url, OTEL_BSP_SCHEDULE_DELAY: "10" } };
}
