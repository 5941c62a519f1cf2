import type { DoneEvent, RunEvent } from "../../agent/events.ts";
import { fromLogged } from "../../runs/log/ending.ts";
import type { Started } from "../../runs/runs.ts";
import type { HttpError } from "../http/errors.ts";
import { failedRun, unfinishedRun } from "./errors.ts";
import { LiveText } from "./live_text.ts";

/** Reads a run's events as the parts of one answer. Only the addressed agent's prose is shown. */
export class Answer {
  readonly requestId: string;
  /** Over the whole delegation tree. As OpenAI counts them, the input tokens include the cached ones. */
  readonly tokens = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0 };
  /** The final reply. */
  content = "";
  finishReason: "stop" | "length" = "stop";
  failure?: HttpError;
  isOver = false;
  #events: Started["events"];
  #text = new LiveText();
  #lastError = "";
  /** Whose model call ended last, which is whom a cut-off concerns. */
  #caller = 0;
  #hasActed = false;

  /** With `isChecked`, any text may be a draft that is sent back, so only the final reply is given. */
  constructor({ run, events }: Started, private isChecked: boolean) {
    this.requestId = run.request_id;
    this.#events = events;
  }

  /** Waits for the next batch of events and returns the text that it brings, which may be none. */
  async read(): Promise<string> {
    const { value: batch } = await this.#events.next();
    if (!batch) this.failure = unfinishedRun(this.requestId);
    for (const event of batch ?? []) this.#note(fromLogged(event));
    this.isOver = !batch || batch.at(-1)?.type === "done";
    if (this.isOver) await this.leave();
    return this.#text.take();
  }

  /** Stops reading. The run goes on. */
  async leave(): Promise<void> {
    await this.#events.return();
  }

  #note(event: RunEvent): void {
    if (event.type === "token_usage") {
      const { input_tokens, output_tokens, cache_read_tokens = 0, cache_create_tokens = 0 } = event;
      const { tokens } = this;
      tokens.input += input_tokens + cache_read_tokens + cache_create_tokens;
      tokens.output += output_tokens;
      tokens.cacheRead += cache_read_tokens;
      tokens.cacheWrite += cache_create_tokens;
      this.#caller = event.stream_id;
    } else if (event.type === "error") {
      this.#lastError = event.message;
      if (event.reason === "reply_truncated" && !this.#caller) this.finishReason = "length";
    } else if (event.type === "tool_start") {
      this.#hasActed = true;
    } else if (event.type === "done") {
      this.#end(event);
    } else if (!this.isChecked && "stream_id" in event && event.stream_id === 0) {
      if (event.type === "text") this.#text.add(event.delta);
      if (event.type === "retry") this.#text.withdraw(event.discard_chars);
      if (event.type === "agent_start") {
        this.#text.endRound();
        this.finishReason = "stop";
      }
    }
  }

  #end({ content, error_code: code }: DoneEvent): void {
    this.content = content;
    if (code) this.failure = failedRun(this.requestId, code, this.#lastError, this.#hasActed);
    else {
      if (this.isChecked) {
        this.#text.add(content);
        this.finishReason = "stop";
      }
      this.#text.endRound();
    }
  }
}
