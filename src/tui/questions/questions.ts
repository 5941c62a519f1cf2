import type { Answer } from "../../agent/person.ts";
import { onAbort } from "../../base/async.ts";
import type { Pane } from "../panes/pane.ts";
import type { Block } from "../panes/transcript.ts";
import type { Display } from "../terminal/display.ts";

export interface Question {
  /** The few words above the keys. */
  prompt: string;
  /** What is to be decided. It is in the transcript for as long as the question is open. */
  blocks: Block[];
  /** The pane that asks. A loop has none, and asks wherever the focus is. */
  asker?: Pane;
  /** A refusal may carry a message for the agent. */
  takesReason?: boolean;
  /** What `a` would allow, if anything. */
  always?: { label: string; allow(): void };
  /** Whether an "always" has answered it while it waited. */
  isAllowed?(): boolean;
}

/** Where questions are put. */
export interface QuestionHost {
  readonly display: Pick<Display, "paint" | "bell">;
  readonly focused: Pane;
  redraw(): void;
}

export interface OpenQuestion extends Question {
  shownIn?: Pane;
  /** The `a` that was pressed, while it waits for Enter. */
  offeredBy?: string;
  /** The user set their draft aside to answer, and gets it back afterwards. */
  hasDraftAside?: boolean;
  resolve(answer: Answer): void;
}

/** The questions that wait for the user. Each pane shows one at a time. */
export class Questions {
  #open: OpenQuestion[] = [];

  constructor(private host: QuestionHost) {}

  shownIn(pane: Pane): OpenQuestion | undefined {
    return this.#open.find(({ shownIn }) => shownIn === pane);
  }

  async ask(question: Question, signal: AbortSignal): Promise<Answer> {
    signal.throwIfAborted();
    const { promise, resolve, reject } = Promise.withResolvers<Answer>();
    const open: OpenQuestion = { ...question, resolve };
    const stopListening = onAbort(signal, () => reject(signal.reason));
    this.#open.push(open);
    this.#advance();
    try {
      return await promise;
    } finally {
      stopListening();
      this.#withdraw(open);
      this.#advance();
    }
  }

  answer(pane: Pane, answer: Answer): void {
    const open = this.shownIn(pane)!;
    this.#withdraw(open);
    pane.transcript.toTail();
    open.resolve(answer);
  }

  allowAlways(pane: Pane): void {
    const { label, allow } = this.shownIn(pane)!.always!;
    allow();
    this.answer(pane, { approved: true });
    pane.note(`Allowed until you leave: ${label} (/permissions takes it back)`);
  }

  /** A pane has closed. A loop's question that it showed is asked again elsewhere. */
  leave(pane: Pane): void {
    for (const open of this.#open) if (open.shownIn === pane) open.shownIn = open.offeredBy = undefined;
    this.#advance();
  }

  #withdraw(open: OpenQuestion): void {
    const pane = open.shownIn;
    this.#open = this.#open.filter((other) => other !== open);
    open.shownIn = undefined;
    if (pane) { for (const block of open.blocks.toReversed()) pane.transcript.remove(block); }
    if (open.hasDraftAside) pane?.draft?.bringBack();
    this.host.redraw();
  }

  #advance(): void {
    const { display, focused } = this.host;
    for (const open of this.#open) {
      const pane = open.asker ?? focused;
      if (open.isAllowed?.()) open.resolve({ approved: true, isImplied: !open.shownIn });
      else if (!open.shownIn && !pane.signal.aborted && !this.shownIn(pane)) {
        open.shownIn = pane;
        for (const block of open.blocks) pane.transcript.add(block);
        if (!pane.search) pane.transcript.toTail();
        // Drawn now, since from now on a key answers it.
        display.paint();
        display.bell();
      }
    }
  }
}
