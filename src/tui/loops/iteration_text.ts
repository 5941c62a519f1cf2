import type { TurnEvent } from "../../agent/events.ts";

/** What a loop's agent has written in one turn, with a line for each of its tool calls. */
export class IterationText {
  #text = "";
  #args = "";

  /** The text so far, once an event is taken into account. */
  after(event: TurnEvent): string {
    if (!("stream_id" in event) || event.stream_id !== 0) return this.#text;
    const endsLine = event.type === "agent_start" || event.type === "tool_start";
    if (endsLine && /[^\n]/.test(this.#text.slice(-1))) this.#text += "\n";
    if (event.type === "text") this.#text += event.delta;
    else if (event.type === "retry") this.#text = this.#text.slice(0, this.#text.length - event.discard_chars);
    else if (event.type === "tool_start") this.#args = event.args;
    else if (event.type === "tool_call") this.#text += `${event.ok ? "✓" : "✗"} ${event.tool} ${this.#args}\n`;
    return this.#text;
  }
}
