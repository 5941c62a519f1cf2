import { stripControls } from "../../base/controls.ts";
import { KB } from "../../base/text.ts";
import type { Stream } from "../../agent/stream.ts";

const INTERVAL_MS = 100;
/** A watcher is shown only the last lines, so a flood loses the earlier ones. */
const MAX_DELTA = 8 * KB;

/** Turns a running command's lines into `tool_output` events, a few a second. */
export class LiveOutput {
  #lines = "";
  #timer?: ReturnType<typeof setTimeout>;

  constructor(private stream: Stream) {}

  /** Takes whole lines, so that no secret is split between two events. */
  add = (lines: string): void => {
    this.#lines = (this.#lines + this.stream.runtime.redact(lines)).slice(-MAX_DELTA);
    this.#timer ??= setTimeout(() => this.flush(), INTERVAL_MS);
  };

  flush(): void {
    const delta = stripControls(this.#lines).toWellFormed();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#lines = "";
    if (delta) this.stream.emit({ type: "tool_output", ...this.stream.at, delta });
  }
}
