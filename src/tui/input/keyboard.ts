import type { App } from "../app.ts";
import type { Pane } from "../panes/pane.ts";
import type { Key } from "../terminal/keys.ts";
import { paneAt } from "../view/app_view.ts";
import { Answering } from "./answering.ts";
import { Draft } from "./draft.ts";
import { Typing } from "./typing.ts";

const CHORD_MS = 2000;
const WHEEL_ROWS = 3;

/** Hands each key to what has the focus: a chord, a picker, a search, a question, or the draft. */
export class Keyboard {
  #chordTimer?: ReturnType<typeof setTimeout>;
  #typing: Typing;
  #answering: Answering;

  constructor(private app: App) {
    this.#typing = new Typing(app);
    this.#answering = new Answering(app.questions);
  }

  press(key: Key): void {
    const { app } = this;
    const pane = app.focused;
    try {
      if (key.at) this.#point(key.name, paneAt(app, key.at));
      else if (app.isInChord) this.#finishChord(pane, key);
      else if (!this.#navigate(pane, key)) this.#deliver(pane, key);
    } catch (error) {
      pane.fail(error);
    }
    if (app.focused !== pane) this.#typing.completions.close();
  }

  #deliver(pane: Pane, key: Key): void {
    const draft = pane.draft ??= new Draft();
    if (pane.picker) return pane.picker.press(key);
    if (pane.search && this.#search(pane, key)) return;
    if (this.#answering.press(pane, draft, key)) this.#typing.completions.close();
    else this.#typing.press(pane, draft, key);
  }

  /** The keys that work whatever is open, since the user may need them to read it. */
  #navigate({ transcript }: Pane, { name }: Key): boolean {
    const { display } = this.app;
    if (name === "ctrl+w") this.#setChord(true);
    else if (name === "pageUp" || name === "pageDown") transcript.page(name === "pageUp" ? -1 : 1);
    else if (name === "ctrl+o") transcript.toggleFolding();
    else if (name === "ctrl+l") display.repaint();
    else if (name === "ctrl+z") display.terminal.suspend();
    else return false;
    return true;
  }

  #point(name: string, pane: Pane | undefined): void {
    if (!pane) return;
    if (name === "click") this.app.focused = pane;
    else pane.transcript.scroll(name === "wheelUp" ? -WHEEL_ROWS : WHEEL_ROWS);
  }

  /** Any key but its own ends a search, and is then typed. It never answers a question that the search has hidden. */
  #search(pane: Pane, { name }: Key): boolean {
    if (name === "up" || name === "enter" || name === "down") {
      pane.search!.move(name === "down" ? -1 : 1);
      return true;
    }
    pane.search = undefined;
    const isLeft = name === "escape" || name === "ctrl+c" || !!this.app.questions.shownIn(pane);
    if (isLeft) pane.transcript.toTail();
    return isLeft;
  }

  #setChord(isOpen: boolean): void {
    clearTimeout(this.#chordTimer);
    if (isOpen) this.#chordTimer = setTimeout(() => this.#setChord(false), CHORD_MS);
    this.app.isInChord = isOpen;
    this.app.redraw();
  }

  #finishChord(pane: Pane, { name, data }: Key): void {
    const { app } = this;
    this.#setChord(false);
    if (name === "paste") return this.#deliver(pane, { name, data });
    // Quick typing arrives as one key, of which only the first character belongs to the chord.
    const [first, ...rest] = name === "text" ? data : [name.replace("ctrl+w", "w")];
    if (first === "v" || first === "s") app.focused = app.split(pane, first === "v" ? "row" : "column");
    else if (first === "w") app.focusNext();
    else if (first === "z") app.isZoomed = !app.isZoomed && app.panes.length > 1;
    else if (first === "c") this.#close(pane);
    if (/^[vsc]$/.test(first)) app.save();
    if (rest.length) this.press({ name, data: rest.join("") });
  }

  #close(pane: Pane): void {
    this.app.closePane(pane);
    if (pane.conversation.sections.length) this.app.focused.note("Closed a pane. /sessions has its conversation.");
  }
}
