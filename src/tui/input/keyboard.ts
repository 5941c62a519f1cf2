import type { App } from "../app.ts";
import { submit } from "../commands/submit.ts";
import { complete, suggestionsFor } from "../commands/table.ts";
import { Draft } from "./draft.ts";
import type { Pane } from "../panes/pane.ts";
import type { Key } from "../terminal/keys.ts";
import { caution } from "../terminal/style.ts";

const CHORD_MS = 2000;

/** Turns keys into changes of the app's state. */
export class Keyboard {
  #chordTimer?: ReturnType<typeof setTimeout>;

  constructor(private app: App) {}

  press(key: Key): void {
    const { app } = this;
    const pane = app.focused;
    try {
      if (app.isInChord) this.#finishChord(pane, key);
      else if (!this.#steer(pane, key)) {
        if (app.questions.shownIn(pane) && key.name !== "paste") this.#answer(pane, key);
        else this.#edit(pane, key);
      }
    } catch (error) {
      pane.fail(error);
    }
    app.suggestions = suggestionsFor(app.focused.draft?.shown ?? "");
  }

  /** The keys that work even while a question is open, since the user may need them to read it. */
  #steer(pane: Pane, { name }: Key): boolean {
    const { display } = this.app;
    if (name === "ctrl+w") this.#setChord(true);
    else if (name === "pageUp" || name === "pageDown") pane.transcript.page(name === "pageUp" ? -1 : 1);
    else if (name === "ctrl+l") display.repaint();
    else if (name === "ctrl+z") display.terminal.suspend();
    else return false;
    return true;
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
    if (name === "paste") return this.#edit(pane, { name, data });
    // Quick typing arrives as one key, of which only the first character belongs to the chord.
    const [first, ...rest] = name === "text" ? data : [name.replace("ctrl+w", "w")];
    if (first === "v" || first === "s") app.focused = app.split(pane, first === "v" ? "row" : "column");
    else if (first === "w") app.focusNext();
    else if (first === "z") app.isZoomed = !app.isZoomed && app.panes.length > 1;
    else if (first === "c") app.closePane(pane);
    if (/^[vsc]$/.test(first)) app.save();
    if (rest.length) this.press({ name, data: rest.join("") });
  }

  #answer(pane: Pane, { name, data }: Key): void {
    const { questions } = this.app;
    const isOwn = !!questions.shownIn(pane)!.asker;
    questions.answer(pane, /^y$/i.test(data) ? "yes" : /^a$/i.test(data) ? "always" : "no");
    if (isOwn && (name === "escape" || name === "ctrl+c")) pane.interrupt();
  }

  #edit(pane: Pane, key: Key): void {
    const draft = pane.draft ??= new Draft();
    const { name } = key;
    const isSent = name === "enter" && !draft.continues;
    const isCleared = name === "escape" || name === "ctrl+c";
    if (isSent) this.#send(pane, draft);
    else if (isCleared) this.#interrupt(pane, draft);
    else if (name === "ctrl+d" && !draft.shown) this.app.display.end(0);
    else if (name === "up" || name === "down") this.#moveOrRecall(pane, draft, key);
    else if (name === "tab" && /^\/\S*$/.test(draft.shown)) draft.text = complete(draft.shown);
    else draft.edit(name === "tab" ? { name: "text", data: " " } : key);
    this.app.questions.noteTyping(!isSent && !isCleared);
  }

  #moveOrRecall({ inputs }: Pane, draft: Draft, key: Key): void {
    const recalled = draft.move(key) ? undefined : inputs.step(key.name === "up" ? 1 : -1, draft.text);
    if (recalled !== undefined) draft.text = recalled;
  }

  #send(pane: Pane, draft: Draft): void {
    const input = draft.text.trim();
    draft.text = "";
    pane.watch?.detach();
    pane.transcript.toTail();
    if (!input) return;
    pane.inputs.add(input);
    this.app.inputLog.add(input);
    pane.dismissWelcome();
    submit(this.app, pane, input);
  }

  #interrupt(pane: Pane, draft: Draft): void {
    draft.text = "";
    pane.inputs.rewind();
    pane.watch?.detach();
    pane.transcript.toTail();
    // A running job prints this itself, once it has stopped.
    if (!pane.interrupt()) pane.transcript.print("[interrupted]", caution);
  }
}
