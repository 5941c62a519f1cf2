import type { DoneEvent, ReceivedEvent, RunEvent } from "../../../agent/events.ts";
import { randomHex } from "../../../base/text.ts";
import { type Span, Spans } from "./spans.ts";
import type { OtlpSpan } from "./exporter.ts";
import { type Attributes, describeEvent, describeSpan } from "./gen_ai.ts";

const [INTERNAL, CLIENT] = [0, 2];
const [UNSET, ERROR] = [0, 2];
const SAMPLED = 1;
const MAX_EVENTS_PER_SPAN = 128;

export interface Destination extends Pick<OtlpSpan, "resource" | "instrumentationScope"> {
  isSampled(traceId: string, parent?: boolean): boolean;
  add(span: OtlpSpan): void;
}

type Context = ReturnType<OtlpSpan["spanContext"]>;

/** Reads a W3C `traceparent`. One that is not valid counts as none, and a later version may have more fields. */
export function parseTraceparent(header = ""): Context | undefined {
  const [, version, traceId, spanId, flags, more] =
    /^(?!ff)([0-9a-f]{2})-(?!0{32})([0-9a-f]{32})-(?!0{16})([0-9a-f]{16})-([0-9a-f]{2})(-.*)?$/.exec(header.trim()) ??
      [];
  if (!version || (version === "00" && more)) return undefined;
  return { traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true };
}

const timeOf = (ms: number): [number, number] => [Math.floor(ms / 1000), Math.round(ms % 1000) * 1e6];

const given = (attributes: Attributes): Attributes =>
  Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined));

/** The trace of one run. Its ids follow from the run's own, so a server that resumes the run continues the trace. */
export class RunTrace {
  #spans = new Spans({ onStart: (span) => this.#root ??= span, onEnd: (span) => this.#ended(span) });
  #marks = new WeakMap<Span, OtlpSpan["events"]>();
  #seed = randomHex(8);
  #received?: ReceivedEvent & { ts: number };
  #root?: Span;
  #isReplaying = true;

  constructor(private destination: Destination, private caller?: Context, earlier: readonly RunEvent[] = []) {
    for (const event of earlier) this.add(event);
    this.#isReplaying = false;
  }

  add(event: RunEvent): void {
    const now = event.ts ?? Date.now();
    if (event.type === "request_received") {
      this.#received ??= { ...event, ts: now };
      this.#seed = event.request_id;
    }
    const span = this.#spans.add(event, now);
    if (event.type === "done") return this.#finish(event, now);
    const attributes = describeEvent(event);
    const owner = span?.kind === "backoff" || span?.kind === "approval" ? span.parent : span ?? this.#root;
    if (!attributes || !owner) return;
    const marks = this.#marks.get(owner) ?? [];
    if (marks.length < MAX_EVENTS_PER_SPAN) marks.push({ name: event.type, time: timeOf(now), attributes });
    this.#marks.set(owner, marks);
  }

  /** The addressed agent's span of a run waits for `done`, which says why it failed. A bare turn has none. */
  #ended(span: Span): void {
    if (!this.#isReplaying && (span !== this.#root || !this.#received)) this.#export(span);
  }

  #finish({ error_code, request_id, tenant_id, conversation_id }: DoneEvent, end: number): void {
    if (!this.#received) return;
    const { agent, ts: start } = this.#received;
    // A run can fail before its agent starts.
    const root = this.#root ?? { id: 0, kind: "agent", name: agent, agent, start };
    this.#export(Object.assign(root, { start, end, error: error_code }), {
      "gen_ai.conversation.id": conversation_id?.toString(),
      "arbiter.request_id": request_id,
      "arbiter.tenant_id": tenant_id,
    });
  }

  #context({ id }: Span): Context {
    const spanId = BigInt.asUintN(64, BigInt(`0x${this.#seed}`) + BigInt(id)).toString(16).padStart(16, "0");
    return { traceId: this.caller?.traceId ?? this.#seed.repeat(2), spanId, traceFlags: SAMPLED };
  }

  #export(span: Span, more: Attributes = {}): void {
    const { destination, caller } = this;
    const described = describeSpan(span);
    const context = this.#context(span);
    if (!described || !destination.isSampled(context.traceId, caller && !!(caller.traceFlags & SAMPLED))) return;
    destination.add({
      name: described.name,
      kind: span.kind === "model" ? CLIENT : INTERNAL,
      spanContext: () => context,
      parentSpanContext: span.parent ? this.#context(span.parent) : caller,
      startTime: timeOf(span.start),
      endTime: timeOf(span.end!),
      duration: timeOf(span.end! - span.start),
      ended: true,
      status: { code: span.error ? ERROR : UNSET },
      attributes: given({ ...described.attributes, ...more, "error.type": span.error }),
      events: this.#marks.get(span) ?? [],
      links: [],
      resource: destination.resource,
      instrumentationScope: destination.instrumentationScope,
      droppedAttributesCount: 0,
      droppedEventsCount: 0,
      droppedLinksCount: 0,
    });
  }
}
