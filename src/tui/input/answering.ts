import type { Pane } from "../panes/pane.ts";
import type { Questions } from "../questions/questions.ts";
import type { Key } from "../terminal/keys.ts";
import type { Draft } from "./draft.ts";

/** Someone who has just deleted their draft, or sent it past a question, is still typing. For this long none answers. */
const RETYPING_MS = 600;

/** The keys of an open question. A letter answers only when nothing is being typed. */
export class Answering {
  #emptiedAt = -Infinity;

  constructor(private questions: Questions) {}

  /** False if the key is for the draft. */
  press(pane: Pane, draft: Draft, key: Key): boolean {
    const { name } = key;
    const isRetyping = performance.now() - this.#emptiedAt < RETYPING_MS;
    const open = this.questions.shownIn(pane);
    const mayEmpty = name.includes("backspace") || (open && (name === "enter" || name === "ctrl+s"));
    this.#emptiedAt = mayEmpty && !draft.isEmpty ? performance.now() : -Infinity;
    if (!open) return false;
    if (open.offeredBy) return this.#confirm(pane, draft, key);
    if (name === "ctrl+c" || (name === "escape" && draft.isEmpty)) {
      draft.setAside();
      this.questions.answer(pane, { approved: false });
      if (open.asker) pane.interrupt();
      return true;
    }
    if (!draft.isEmpty) return this.#withDraft(pane, draft, key);
    const letter = name === "text" && !isRetyping ? key.data.toLowerCase() : "";
    if (letter === "y" || letter === "n") this.questions.answer(pane, { approved: letter === "y" });
    else if (letter === "a" && open.always) open.offeredBy = key.data;
    else if (name === "up" || name === "down") pane.transcript.scroll(name === "up" ? -1 : 1);
    else return false;
    return true;
  }

  #withDraft(pane: Pane, draft: Draft, { name }: Key): boolean {
    const open = this.questions.shownIn(pane)!;
    if (name === "escape") {
      draft.setAside();
      open.hasDraftAside = true;
    } else if (name === "ctrl+n" && open.takesReason) {
      const reason = draft.text.trim();
      pane.inputs.add(draft.entry);
      draft.text = "";
      this.questions.answer(pane, { approved: false, reason });
    } else return false;
    return true;
  }

  /** After `a`, only Enter allows. More text shows that the `a` began a message. */
  #confirm(pane: Pane, draft: Draft, { name }: Key): boolean {
    const open = this.questions.shownIn(pane)!;
    const letter = open.offeredBy!;
    open.offeredBy = undefined;
    if (name === "enter") this.questions.allowAlways(pane);
    if (name !== "text" && name !== "paste") return true;
    draft.edit({ name: "text", data: letter });
    return false;
  }
}
