import type { RunEvent } from "../../agent/events.ts";
import { stripControls } from "../../base/controls.ts";
import type { Output } from "../../base/output.ts";
import { spinnerFrame, TICK_MS } from "../../base/spinner.ts";
import { oneLine } from "../../base/text.ts";

const ERASE = "\r\x1b[K";

function activityOf(event: RunEvent): string | undefined {
  if (event.type === "agent_start") return `${event.agent}: thinking`;
  if (event.type === "text") return `${event.agent}: writing`;
  if (event.type === "tool_start") return `${event.agent}: /${event.tool} ${event.args}`;
  if (event.type === "retry") return `${event.agent}: attempt ${event.attempt} on ${event.model}`;
}

/** The line on a terminal's standard error that shows what a run is doing. */
export class Progress {
  #activity = "";
  #hasDrawn = false;
  #began = performance.now();
  #timer = setInterval(() => this.#draw(), TICK_MS);

  constructor(private stderr: Output) {}

  update(event: RunEvent): void {
    this.#activity = activityOf(event) ?? this.#activity;
  }

  /** Makes way for another line; the next tick draws it again. */
  erase(): void {
    if (this.#hasDrawn) this.stderr.write(ERASE);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.erase();
  }

  #draw(): void {
    if (!this.#activity) return;
    const seconds = Math.floor((performance.now() - this.#began) / 1000);
    const line = `${spinnerFrame()} ${seconds}s ${oneLine(stripControls(this.#activity))}`;
    this.#hasDrawn = true;
    // With wrapping off, the terminal itself cuts the line at its edge.
    this.stderr.write(`${ERASE}\x1b[?7l${line}\x1b[?7h`);
  }
}
