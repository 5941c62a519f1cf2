import { messageOf, UserError } from "../../base/errors.ts";
import { clipChars, plural } from "../../base/text.ts";
import { Conversation, type SavedConversation } from "../conversation/conversation.ts";
import type { Draft } from "../input/draft.ts";
import { InputHistory, type InputLog } from "../input/history.ts";
import type { Picker } from "../input/picker.ts";
import { clean } from "../terminal/cells.ts";
import { accent, bad, bold, caution, dim } from "../terminal/style.ts";
import type { Search } from "./search.ts";
import { type Block, Transcript } from "./transcript.ts";

export const MAX_QUEUED = 100;
const MAX_ECHO_LINES = 20;
const MAX_ECHO_CHARS = 4000;
/** After a job that took this long the user may be looking elsewhere, so the bell rings. */
const LONG_JOB_MS = 10_000;

/** Something that a pane does. A failure is thrown, and the pane prints it. */
export interface Job {
  /** What the user typed, or a note that stands in for it. */
  echo: string;
  /** The echo is shown only while it waits. */
  isQuiet?: boolean;
  /** What goes back into the input if the user takes it out of the queue. */
  entry?: string;
  run(signal: AbortSignal): Promise<unknown> | unknown;
}

/** What the running job is doing, for the header and the tool row. */
export interface Activity {
  status: string;
  since: number;
  /** When the next attempt at a model call is due. */
  waitsUntil: number;
  tools: number;
  failed: number;
}

export function newActivity(status: string): Activity {
  return { status, since: performance.now(), waitsUntil: 0, tools: 0, failed: 0 };
}

export interface PaneOwner {
  readonly inputLog: InputLog;
  redraw(): void;
  save(): void;
  bell(): void;
}

/** A conversation on the screen: its output, what is being typed, and the work that waits. */
export class Pane {
  conversation: Conversation;
  readonly transcript: Transcript;
  /** Made at the first key, so that the first frame does not wait for the editor to load. */
  draft?: Draft;
  readonly inputs: InputHistory;
  readonly waiting: Job[] = [];
  /** While a turn runs, the messages that it reads before its next model call. */
  steering?: string[];
  activity?: Activity;
  watch?: { loopId: string; detach(): void };
  /** Either of these takes the keys and the input's place while it is open. */
  picker?: Picker;
  search?: Search;
  welcome?: Block;
  /** Settles when the queue has run dry. */
  settled: Promise<void> = Promise.resolve();
  #lifetime = new AbortController();
  #running?: AbortController;

  constructor(private owner: PaneOwner, saved: SavedConversation) {
    this.conversation = new Conversation(saved);
    this.transcript = new Transcript(() => owner.redraw());
    this.inputs = new InputHistory(owner.inputLog.entries);
  }

  /** Aborts when the pane closes. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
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

  /** Removes the last of the user's inputs that waits, and returns it. */
  takeBack(): string | undefined {
    const index = this.waiting.findLastIndex(({ entry }) => entry);
    return index < 0 ? this.steering?.pop() : this.waiting.splice(index, 1)[0].entry;
  }

  /** Runs a job now, beside whatever else is running. */
  async perform(job: Job, signal = this.signal): Promise<void> {
    if (!job.isQuiet) this.echo(job.echo);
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
      const { since } = this.activity = newActivity("working…");
      await this.perform(job, signal);
      if (signal.aborted) this.transcript.print("[interrupted]", caution);
      else if (!this.waiting.length && performance.now() - since >= LONG_JOB_MS) this.owner.bell();
    }
    this.#running = this.activity = undefined;
    this.owner.redraw();
  }
}
