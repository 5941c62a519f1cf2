import { abortable } from "../../base/async.ts";
import type { Display } from "../terminal/display.ts";
import type { Pane } from "../panes/pane.ts";
import { caution, dim } from "../terminal/style.ts";
import type { Block } from "../panes/transcript.ts";

export type Answer = "yes" | "always" | "no";

export interface Question {
  /** What "always" allows from then on. */
  verb: string;
  prompt: string;
  /** The pane that asks. A loop has none, and asks wherever the focus is. */
  asker?: Pane;
  /** Prints what is to be decided, and returns its first block. */
  present(pane: Pane): Block;
}

/** Where questions are put. */
export interface QuestionHost {
  readonly display: Pick<Display, "paint" | "bell">;
  readonly focused: Pane;
  redraw(): void;
}

interface Open extends Question {
  shownIn?: Pane;
  heading?: Block;
  resolve(isAllowed: boolean): void;
}

/** A question waits for this long a pause in the typing, so that no key meant for the draft answers it. */
const PAUSE_MS = 600;

/** The questions that wait for the user. Each pane shows one at a time. */
export class Questions {
  #open: Open[] = [];
  #allowed = new Set<string>();
  #pause?: ReturnType<typeof setTimeout>;

  constructor(private host: QuestionHost) {}

  shownIn(pane: Pane): Open | undefined {
    return this.#open.find(({ shownIn }) => shownIn === pane);
  }

  async ask(question: Question, signal: AbortSignal): Promise<boolean> {
    signal.throwIfAborted();
    const { promise, resolve } = Promise.withResolvers<boolean>();
    const open: Open = { ...question, resolve };
    this.#open.push(open);
    this.#advance();
    try {
      return await abortable(promise, signal);
    } finally {
      this.#forget(open);
      this.#advance();
    }
  }

  answer(pane: Pane, answer: Answer): void {
    const open = this.shownIn(pane)!;
    if (answer === "always") this.#allowed.add(open.verb);
    const outcomes = { yes: "allowed", always: `allowed, as is every /${open.verb} until exit`, no: "declined" };
    pane.transcript.print(outcomes[answer], dim, caution("┗ "));
    this.#forget(open);
    open.resolve(answer !== "no");
  }

  /** Called for each key that edits a draft, and with `false` when the draft is sent or cleared. */
  noteTyping(isTyping: boolean): void {
    clearTimeout(this.#pause);
    this.#pause = isTyping ? setTimeout(() => this.noteTyping(false), PAUSE_MS) : undefined;
    if (!isTyping) this.#advance();
  }

  /** A pane has closed. A loop's question that it showed is asked again elsewhere. */
  leave(pane: Pane): void {
    for (const open of this.#open) if (open.shownIn === pane) open.shownIn = undefined;
    this.#advance();
  }

  #forget(open: Open): void {
    this.#open = this.#open.filter((other) => other !== open);
    this.host.redraw();
  }

  #advance(): void {
    const { display, focused } = this.host;
    for (const open of this.#open.filter(({ shownIn, asker }) => !shownIn && !asker?.signal.aborted)) {
      const pane = open.asker ?? focused;
      if (this.#allowed.has(open.verb)) open.resolve(true);
      else if (!this.shownIn(pane) && !(pane === focused && this.#pause)) {
        open.shownIn = pane;
        open.heading = open.present(pane);
        pane.transcript.toTail();
        // Drawn now, since from now on a key answers it.
        display.paint();
        display.bell();
      }
    }
  }
}
