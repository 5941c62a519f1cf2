import type { Totals } from "../../agent/events.ts";
import { History } from "../../agent/history.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { clipChars, plural } from "../../base/text.ts";
import type { Draft } from "../input/draft.ts";
import { InputHistory, type InputLog } from "../input/history.ts";
import type { SavedPane } from "../session/snapshot.ts";
import { clean } from "../terminal/cells.ts";
import { accent, bad, bold, caution, dim } from "../terminal/style.ts";
import { type Block, Transcript } from "./transcript.ts";

export const MAX_QUEUED = 100;
const MAX_ECHO_LINES = 20;
const MAX_ECHO_CHARS = 4000;

/** Something that a pane does. A failure is thrown, and the pane prints it. */
export interface Job {
  /** What the user typed, or a note that stands in for it. */
  echo: string;
  run(signal: AbortSignal): Promise<unknown> | unknown;
}

/** What the running job is doing, for the header and the tool row. */
export interface Activity {
  status: string;
  since: number;
  tools: number;
  failed: number;
}

export interface PaneOwner {
  readonly inputLog: InputLog;
  redraw(): void;
  save(): void;
}

/** One conversation: its histories, its output, what is being typed, and the work that waits. */
export class Pane {
  agentId: string;
  title: string;
  /** A model has been asked for the title, so it is not asked again. */
  isTitled: boolean;
  readonly totals: Totals;
  readonly histories: Map<string, History>;
  readonly transcript: Transcript;
  /** Made at the first key, so that the first frame does not wait for the editor to load. */
  draft?: Draft;
  readonly inputs: InputHistory;
  readonly waiting: Job[] = [];
  /** Scratchpads that go before the next message, by name. */
  readonly preambles = new Map<string, string>();
  activity?: Activity;
  watch?: { loopId: string; detach(): void };
  welcome?: Block;
  /** Settles when the queue has run dry. */
  settled: Promise<void> = Promise.resolve();
  #lifetime = new AbortController();
  #running?: AbortController;

  constructor(private owner: PaneOwner, saved: SavedPane) {
    this.agentId = saved.agent;
    this.title = saved.title;
    this.isTitled = saved.titled;
    this.totals = saved.totals;
    this.histories = new Map(Object.entries(saved.histories).map(([id, messages]) => [id, new History(messages)]));
    this.transcript = new Transcript(() => owner.redraw());
    this.inputs = new InputHistory(owner.inputLog.entries);
  }

  /** Aborts when the pane closes. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  history(agentId: string): History {
    if (!this.histories.has(agentId)) this.histories.set(agentId, new History());
    return this.histories.get(agentId)!;
  }

  snapshot(): SavedPane {
    const histories = [...this.histories].filter(([, { messages }]) => messages.length)
      .map(([id, { messages }]) => [id, messages]);
    const { agentId: agent, title, isTitled: titled, totals } = this;
    return { agent, title, titled, totals, histories: Object.fromEntries(histories) };
  }

  /** Runs a job once those before it are done. */
  enqueue(job: Job): void {
    this.waiting.push(job);
    if (!this.#running) this.settled = this.#drain();
    this.owner.redraw();
  }

  /** Like `enqueue`, for typed input, which is refused when the queue is full. */
  admit(job: Job): void {
    if (this.waiting.length < MAX_QUEUED) return this.enqueue(job);
    this.fail(new UserError(`${MAX_QUEUED} inputs are already waiting; ↑ brings this one back when there is room`));
  }

  /** Runs a job now, beside whatever else is running. */
  async perform(job: Job, signal = this.signal): Promise<void> {
    this.echo(job.echo);
    try {
      await job.run(signal);
    } catch (error) {
      if (!signal.aborted) this.fail(error);
    }
    this.owner.save();
    this.owner.redraw();
  }

  /** Aborts the running job, if there is one. What waits carries on. */
  interrupt(): boolean {
    this.#running?.abort();
    return !!this.#running;
  }

  close(): void {
    this.waiting.length = 0;
    this.watch?.detach();
    this.#lifetime.abort();
    this.interrupt();
  }

  dismissWelcome(): void {
    if (this.welcome) this.transcript.remove(this.welcome);
    this.welcome = undefined;
  }

  echo(text: string): void {
    const lines = text.split("\n");
    const shown = clean(clipChars(lines.slice(0, MAX_ECHO_LINES).join("\n"), MAX_ECHO_CHARS));
    const hidden = lines.length - shown.split("\n").length;
    this.transcript.gap();
    this.transcript.printStyled(bold(shown), accent("> "));
    if (hidden > 0) this.transcript.print(`… ${plural(hidden, "more line")}`, dim, "  ");
  }

  note(text: string): void {
    this.transcript.print(text, dim);
  }

  warn(text: string): void {
    this.transcript.print(`WARN: ${text}`, caution);
  }

  fail(error: unknown): void {
    this.transcript.print(`ERR: ${messageOf(error)}`, bad);
  }

  async #drain(): Promise<void> {
    for (let job; (job = this.waiting.shift());) {
      const { signal } = this.#running = new AbortController();
      this.activity = { status: "working…", since: performance.now(), tools: 0, failed: 0 };
      await this.perform(job, signal);
      if (signal.aborted) this.transcript.print("[interrupted]", caution);
    }
    this.#running = this.activity = undefined;
    this.owner.redraw();
  }
}
