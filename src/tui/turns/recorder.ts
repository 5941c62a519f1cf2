import type { AdvisorKind, AtDepth, InStream, TurnEvent } from "../../agent/events.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import type { Diff, Item, NoticeItem, Speaker, TextItem, ToolItem } from "../conversation/items.ts";
import type { Printer } from "../view/printer.ts";

const MAX_LIVE_OUTPUT_CHARS = 4000;

const ADVISOR_LABELS: Partial<Record<AdvisorKind, string>> = {
  consult: "consult",
  gate_redirect: "redirect",
  gate_halt: "halt",
  gate_budget: "budget",
};

/** The end of a running command's output, once more has come. */
export const withOutput = (output: string, delta: string): string =>
  (output + delta.slice(-MAX_LIVE_OUTPUT_CHARS)).slice(-MAX_LIVE_OUTPUT_CHARS);

function describeRetry({ attempt, wait_ms, model, cause }: TurnEvent & { type: "retry" }): string {
  const wait = wait_ms ? ` in ${Number((wait_ms / 1000).toFixed(1))} s` : "";
  return `↻ ${cause ? `${clipChars(oneLine(cause), 200)} · ` : ""}attempt ${attempt} on ${model}${wait}`;
}

/** What one stream is in the middle of. */
interface Open {
  speaker: Speaker;
  reply?: TextItem;
  reasoning?: TextItem;
  tool?: ToolItem;
}

/** Makes items of one turn's events, adds them to `items`, and has them printed. */
export class Recorder {
  #streams = new Map<number, Open>();

  constructor(private printer: Printer, private agentId: string, private items: Item[] = []) {}

  record(event: TurnEvent): void {
    if (event.type === "error") return this.notice("error", `ERR: ${event.message}`);
    const open = this.#openOf(event);
    switch (event.type) {
      case "agent_start":
      case "stream_end":
        return this.#endText(open);
      case "text":
        this.#replyOf(open).text += event.delta;
        return this.printer.proseOf(open.reply!).push(event.delta);
      case "reasoning":
        open.reasoning ??= this.#add<TextItem>({ kind: "reasoning", ...open.speaker, text: "" });
        open.reasoning.text += event.delta;
        return this.printer.update(open.reasoning);
      case "retry":
        if (open.reply) {
          open.reply.text = open.reply.text.slice(0, Math.max(0, open.reply.text.length - event.discard_chars));
          this.printer.proseOf(open.reply).discard(event.discard_chars);
        }
        this.#endText(open);
        return this.notice("warning", describeRetry(event), event);
      case "tool_start":
        this.#endText(open);
        open.tool = this.#add<ToolItem>({
          kind: "tool",
          ...open.speaker,
          tool: event.tool,
          args: event.args,
          result: "",
        });
        return;
      case "tool_output":
        return this.#updateTool(open, { result: withOutput(open.tool?.result ?? "", event.delta) });
      case "tool_call":
        this.#updateTool(open, { ok: event.ok, result: event.result });
        Object.freeze(open.tool);
        open.tool = undefined;
        return;
      case "advisor": {
        const label = ADVISOR_LABELS[event.kind];
        const detail = clipChars(oneLine(event.detail ?? ""), 200);
        if (label) this.notice("advice", `[advisor ${label}: ${event.agent}] ${detail}`, event);
      }
    }
  }

  /** What the running call of a stream has changed. */
  showDiff(at: InStream, diff: Diff): void {
    this.#updateTool(this.#openOf(at), { diff });
  }

  /** Raw lines are for the moment, and are not kept. */
  showWritLine(at: AtDepth, line: string): void {
    this.printer.proseOf(this.#replyOf(this.#openOf(at))).pushWritLine(line);
  }

  input(text: string): void {
    Object.freeze(this.#add({ kind: "input", text }));
  }

  notice(tone: NoticeItem["tone"], text: string, at: InStream = { agent: this.agentId, stream_id: 0 }): void {
    Object.freeze(this.#add({ kind: "notice", ...this.#openOf(at).speaker, tone, text }));
  }

  #add<Kind extends Item>(item: Kind): Kind {
    this.items.push(item);
    this.printer.add(item);
    return item;
  }

  /** A stream whose start was missed, as by a pane that begins to watch a loop, counts as the addressed agent's child. */
  #openOf({ agent, stream_id, parent_stream_id = 0 }: InStream & { parent_stream_id?: number }): Open {
    if (!this.#streams.has(stream_id)) {
      const streams = stream_id ? [...this.#streams.get(parent_stream_id)?.speaker.streams ?? [], stream_id] : [];
      this.#streams.set(stream_id, { speaker: { agent, streams } });
    }
    return this.#streams.get(stream_id)!;
  }

  #replyOf(open: Open): TextItem {
    return open.reply ??= this.#add<TextItem>({ kind: "reply", ...open.speaker, text: "" });
  }

  #endText(open: Open): void {
    Object.freeze(open.reply);
    if (open.reasoning) this.printer.update(Object.freeze(open.reasoning));
    open.reply = open.reasoning = undefined;
  }

  #updateTool({ tool }: Open, fields: Partial<ToolItem>): void {
    if (tool) this.printer.update(Object.assign(tool, fields));
  }
}
