import type { DoneEvent, RunEvent } from "../../agent/events.ts";
import { mirrorEvents } from "../../runs/observers/mirror.ts";
import { loadTraces } from "../../runs/observers/traces/load.ts";
import type { Traces } from "../../runs/observers/traces/types.ts";
import { stripControls } from "../../base/controls.ts";
import type { Streams } from "../../base/output.ts";
import type { Config } from "../../config/config.ts";
import type { Options } from "../args.ts";
import { Progress } from "./progress.ts";

/** Turns the events of a `--send` run into its standard output and error. */
export class Report {
  #progress?: Progress;
  #mirror?: (event: RunEvent) => void;
  #traces?: Traces;
  #trace?: (event: RunEvent) => void;
  #redact = (text: string): string => text;

  constructor(private streams: Streams, private options: Options) {}

  /** Starts the progress line or the mirror, and the trace. A report that is never started can still tell of a failure. */
  async start(config: Config): Promise<void> {
    const { streams: { stdout, stderr }, options } = this;
    this.#redact = (text) => config.secrets.redact(text);
    const isFancy = stderr.isTerminal && config.env.text("TERM") !== "dumb";
    if (options.verbose) {
      this.#mirror = mirrorEvents((line) => stderr.line(this.#redact(line)), isFancy && !config.env.text("NO_COLOR"));
    } else if (isFancy && !(options.streamJson && stdout.isTerminal)) this.#progress = new Progress(stderr);
    this.#traces = await loadTraces(config, (text) => this.warn(text));
    this.#trace = this.#traces?.observe(config.env.text("TRACEPARENT"));
  }

  /** Sends what is left of the trace. */
  async close(): Promise<void> {
    await this.#traces?.close();
  }

  warn(text: string): void {
    this.#progress?.erase();
    this.streams.stderr.line(`WARN: ${stripControls(this.#redact(text))}`);
  }

  event(event: RunEvent): void {
    this.#progress?.update(event);
    this.#mirror?.(event);
    this.#trace?.(event);
    if (this.options.streamJson) this.streams.stdout.line(JSON.stringify({ ...event, ts: Date.now() }));
    if (event.type === "error" && !event.error_code) this.warn(event.message);
    if (event.type === "done") this.#finish(event);
  }

  #finish(done: DoneEvent): void {
    const { stdout, stderr } = this.streams;
    const { ok, content, output, error, error_code, input_tokens, output_tokens, cost_usd, duration_ms } = done;
    this.#progress?.stop();
    if (this.options.json) {
      stdout.line(
        JSON.stringify({ ok, content, output, error, error_code, input_tokens, output_tokens, cost_usd, duration_ms }),
      );
    } else if (ok && !this.options.streamJson) stdout.line(stdout.isTerminal ? stripControls(content) : content);
    if (!ok && !stdout.readerLeft) stderr.line(`ERR: ${stripControls(error ?? "")}`);
  }
}
