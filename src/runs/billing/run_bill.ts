import type { AtDepth, TokenUsage, TurnEvent } from "../../agent/events.ts";
import { BYTES_PER_TOKEN } from "../../models/tokens.ts";
import type { UsageRecord } from "../../store/tenants/usage_records.ts";
import type { Ledger } from "./ledger.ts";

/** Each attempt at a durable run numbers its calls from a multiple of this, so that no id is given twice. */
const CALLS_PER_ATTEMPT = 1_000_000;

export type PlannedCall = AtDepth & { model: string; promptTokens: number };

interface OpenCall extends PlannedCall {
  id: string;
  outputChars: number;
}

/** The usage records of one run. A stream makes one call at a time, which is how an event finds its call. */
export class RunBill {
  #open = new Map<number, OpenCall>();
  #nextNumber: number;

  constructor(private ledger: Ledger, private workspaceId: string, private requestId: string, attempt: number) {
    this.#nextNumber = (attempt - 1) * CALLS_PER_ATTEMPT;
  }

  /** An attempt that follows one that was turned away takes over its record. */
  async begin(planned: PlannedCall): Promise<void> {
    const call = { ...planned, id: this.#open.get(planned.stream_id)?.id ?? this.#newId(), outputChars: 0 };
    this.#open.set(call.stream_id, call);
    await this.ledger.open(this.#estimate(call));
  }

  record(event: TurnEvent): void {
    if (!("stream_id" in event)) return;
    const call = this.#open.get(event.stream_id);
    if (event.type === "token_usage") {
      this.#open.delete(event.stream_id);
      this.ledger.settle(this.#toRecord(call?.id ?? this.#newId(), event));
    } else if (call && (event.type === "text" || event.type === "reasoning")) {
      call.outputChars += event.delta.length;
      this.ledger.revise(this.#estimate(call));
    } else if (call && (event.type === "tool_call" || event.type === "stream_end")) this.#withdraw(call);
  }

  close(): Promise<void> {
    for (const call of this.#open.values()) this.#withdraw(call);
    return this.ledger.flush();
  }

  #withdraw(call: OpenCall): void {
    this.#open.delete(call.stream_id);
    this.ledger.withdraw(call.id);
  }

  #newId(): string {
    return `${this.requestId}-t${this.#nextNumber++}`;
  }

  #estimate(call: OpenCall): UsageRecord {
    const tokens = { input_tokens: call.promptTokens, output_tokens: Math.ceil(call.outputChars / BYTES_PER_TOKEN) };
    return this.#toRecord(call.id, { ...call, ...tokens, estimated: true });
  }

  #toRecord(id: string, usage: AtDepth & Omit<TokenUsage, "cost_usd">): UsageRecord {
    const body = {
      request_id: id,
      workspace_id: this.workspaceId,
      model: usage.model,
      input_tokens: usage.input_tokens,
      output_tokens: usage.output_tokens,
      agent_id: usage.agent,
      cached_tokens: usage.cache_read_tokens,
      cache_create_tokens: usage.cache_create_tokens,
      depth: usage.depth || undefined,
      estimated: usage.estimated,
    };
    return { id, body: JSON.stringify(body) };
  }
}
