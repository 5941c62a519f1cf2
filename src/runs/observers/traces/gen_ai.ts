// What a span and an event are called, and what they carry, in OpenTelemetry's conventions for generative AI.
// No text of a message, a reply or a command's input or result is among it.
import type { RunEvent } from "../../../agent/events.ts";
import { clipChars } from "../../../base/text.ts";
import type { Span } from "./spans.ts";

export type Attributes = Record<string, string | number | boolean | undefined>;

/** A model can invent the name of a tool. */
const MAX_NAME_CHARS = 128;

function providerOf(model: string): string {
  const service = model.includes("/") ? model.split("/")[0] : model.startsWith("claude-") ? "anthropic" : "openai";
  return service === "gemini" ? "gcp.gemini" : service;
}

function modelAttributes(model: string, { usage, start, firstOutput }: Span): Attributes {
  const { cache_read_tokens = 0, cache_create_tokens = 0 } = usage ?? {};
  return {
    "gen_ai.provider.name": model ? providerOf(model) : undefined,
    "gen_ai.request.model": model || undefined,
    "gen_ai.response.time_to_first_chunk": firstOutput && Math.max(0, firstOutput - start) / 1000,
    // Here, unlike in an event, the input includes what was cached.
    "gen_ai.usage.input_tokens": usage && usage.input_tokens + cache_read_tokens + cache_create_tokens,
    "gen_ai.usage.output_tokens": usage?.output_tokens,
    "gen_ai.usage.cache_read.input_tokens": usage?.cache_read_tokens,
    "gen_ai.usage.cache_creation.input_tokens": usage?.cache_create_tokens,
    "arbiter.cost_usd": usage?.cost_usd ?? undefined,
    "arbiter.usage.estimated": usage?.estimated,
  };
}

/** `undefined` for a wait, which is told by events on its parent. */
export function describeSpan(span: Span): { name: string; attributes: Attributes } | undefined {
  const name = clipChars(span.name, MAX_NAME_CHARS);
  const as = (operation: string, attributes: Attributes): ReturnType<typeof describeSpan> => ({
    name: `${operation} ${name}`.trim(),
    attributes: { "gen_ai.operation.name": operation, "gen_ai.agent.name": span.agent, ...attributes },
  });
  if (span.kind === "agent") return as("invoke_agent", { "gen_ai.agent.id": span.agent });
  if (span.kind === "tool") return as("execute_tool", { "gen_ai.tool.name": name });
  return span.kind === "model" ? as("chat", modelAttributes(name, span)) : undefined;
}

/** The attributes of an event that is worth a mark on a span. */
export function describeEvent(event: RunEvent): Attributes | undefined {
  switch (event.type) {
    case "retry":
      return { attempt: event.attempt, wait_ms: event.wait_ms, model: event.model };
    case "advisor":
      return { kind: event.kind };
    case "approval_resolved":
      return { approved: event.approved };
    case "resumed":
      return { attempt: event.attempt };
    case "approval_required":
    case "steered":
      return {};
  }
}
