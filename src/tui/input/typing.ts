import { clipChars, oneLine } from "../../base/text.ts";
import type { App } from "../app.ts";
import { submit } from "../commands/submit.ts";
import { complete } from "../commands/table.ts";
import type { Pane } from "../panes/pane.ts";
import { clean } from "../terminal/cells.ts";
import type { Key } from "../terminal/keys.ts";
import { caution } from "../terminal/style.ts";
import { Completions } from "./completions.ts";
import type { Draft } from "./draft.ts";
import { editDraft } from "./editor.ts";
import { Picker } from "./picker.ts";

/** The keys of the input: editing, the menu, earlier input, sending and interrupting. */
export class Typing {
  readonly completions: Completions;

  constructor(private app: App) {
    this.completions = new Completions(app);
  }

  press(pane: Pane, draft: Draft, key: Key): void {
    const { menu } = this.app;
    const { name } = key;
    if (name === "up" || name === "down") {
      // What is recalled opens no menu, which would take these keys over.
      if (menu.rows.length) menu.move(name === "up" ? -1 : 1);
      else this.#moveOrRecall(pane, draft, key);
      return;
    }
    if (this.#takesChoice(draft, name)) draft.replaceFrom(menu.selected!.from, menu.selected!.text);
    else if (name === "enter" && !draft.continues) this.#send(pane, draft);
    else if (name === "ctrl+s") this.#steer(pane, draft);
    else if (name === "escape" || name === "ctrl+c") this.#interrupt(pane, draft);
    else if (name === "ctrl+d" && draft.isEmpty) this.app.display.end(0);
    else if (name === "ctrl+r") this.#searchHistory(pane, draft);
    else if (name === "ctrl+g") this.#openEditor(pane, draft);
    else if (name === "tab" && !draft.isShell && /^\/\S*$/.test(draft.shown)) draft.text = complete(draft.shown);
    else draft.edit(name === "tab" ? { name: "text", data: " " } : key);
    this.completions.update(draft);
  }

  /** After a command's name Tab is a space, so it takes only a file. */
  #takesChoice(draft: Draft, key: string): boolean {
    const { selected, isTouched } = this.app.menu;
    if (!selected) return false;
    if (key === "right") return !draft.around.after || isTouched;
    return key === "enter" ? isTouched : key === "tab" && Completions.offersFiles(draft);
  }

  #moveOrRecall(pane: Pane, draft: Draft, key: Key): void {
    if (draft.move(key)) return;
    const queued = key.name === "up" && draft.isEmpty ? pane.takeBack() : undefined;
    const recalled = queued ?? pane.inputs.step(key.name === "up" ? 1 : -1, draft.isEmpty ? "" : draft.entry);
    if (recalled !== undefined) draft.entry = recalled;
  }

  #send(pane: Pane, draft: Draft, prefix = ""): void {
    const { entry } = draft;
    draft.text = "";
    pane.watch?.detach();
    pane.transcript.toTail();
    if (!entry || entry === "!") return;
    pane.inputs.add(entry);
    this.app.inputLog.add(entry);
    pane.dismissWelcome();
    submit(this.app, pane, prefix + entry);
  }

  /** A command is not for the agent, so it is only sent. */
  #steer(pane: Pane, draft: Draft): void {
    this.#send(pane, draft, /^[!/]/.test(draft.entry) ? "" : "/steer ");
  }

  #interrupt(pane: Pane, draft: Draft): void {
    if (draft.text.trim()) pane.inputs.add(draft.entry);
    draft.setAside();
    pane.inputs.rewind();
    pane.watch?.detach();
    pane.transcript.toTail();
    // A running job prints this itself, once it has stopped.
    if (!pane.interrupt()) pane.transcript.print("[interrupted]", caution);
  }

  #searchHistory(pane: Pane, draft: Draft): void {
    pane.picker = new Picker("Earlier input", () => pane.picker = undefined);
    pane.picker.load(pane.inputs.entries.map((entry) => ({
      label: clipChars(oneLine(clean(entry.slice(0, 1000))), 300),
      detail: "",
      words: entry.slice(0, 10_000),
      pick() {
        draft.setAside();
        draft.entry = entry;
      },
    })));
  }

  #openEditor(pane: Pane, draft: Draft): void {
    editDraft(this.app, draft).catch((error) => pane.fail(error)).finally(() => {
      this.completions.close();
      this.app.redraw();
    });
  }
}
