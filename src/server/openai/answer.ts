import type { RunEvent } from "../../agent/events.ts";
import { fromLogged } from "../../runs/log/ending.ts";
import { PHRASES } from "../../runs/failures.ts";
import type { Started } from "../../runs/runs.ts";
import type { HttpError } from "../http/errors.ts";
import { failedRun } from "./errors.ts";
import { LiveText } from "./live_text.ts";

/** Reads a run's events as the parts of one chat completion. Only the addressed agent's prose is shown. */
export class Answer {
  readonly requestId: string;
  /** Over the whole delegation tree. As OpenAI counts them, the prompt's tokens include the cached ones. */
  readonly usage = {
    prompt_tokens: 0,
    completion_tokens: 0,
    total_tokens: 0,
    prompt_tokens_details: { cached_tokens: 0 },
  };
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

  constructor({ run, events }: Started) {
    this.requestId = run.request_id;
    this.#events = events;
  }

  /** Waits for the next batch of events and returns the text that it brings, which may be none. */
  async read(): Promise<string> {
    const { value: batch } = await this.#events.next();
    if (!batch) this.failure = failedRun(this.requestId, "interrupted", PHRASES.interrupted);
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
      const { usage } = this;
      usage.prompt_tokens += input_tokens + cache_read_tokens + cache_create_tokens;
      usage.prompt_tokens_details.cached_tokens += cache_read_tokens;
      usage.completion_tokens += output_tokens;
      usage.total_tokens = usage.prompt_tokens + usage.completion_tokens;
      this.#caller = event.stream_id;
    } else if (event.type === "error") {
      this.#lastError = event.message;
      if (event.reason === "reply_truncated" && !this.#caller) this.finishReason = "length";
    } else if (event.type === "done") {
      this.content = event.content;
      if (event.error_code) this.failure = failedRun(this.requestId, event.error_code, this.#lastError);
      else this.#text.endRound();
    } else if ("stream_id" in event && event.stream_id === 0) {
      if (event.type === "text") this.#text.add(event.delta);
      if (event.type === "retry") this.#text.withdraw(event.discard_chars);
      if (event.type === "agent_start") {
        this.#text.endRound();
        this.finishReason = "stop";
      }
    }
  }
}
