import { Editor } from "@earendil-works/pi-tui/dist/components/editor.js";
import { CURSOR_MARKER, FAKE_CURSOR_END, FAKE_CURSOR_START, type TUI } from "@earendil-works/pi-tui/dist/tui.js";
import { stripControls } from "../../base/controls.ts";
import { UserError } from "../../base/errors.ts";
import { byteLength, formatBytes, MB } from "../../base/text.ts";
import { unixLineEnds } from "../../config/decode.ts";
import { widthOf } from "../terminal/cells.ts";
import type { Point } from "../terminal/display.ts";
import type { Key } from "../terminal/keys.ts";
import { plain } from "../terminal/style.ts";

export const MAX_DRAFT_BYTES = 4 * MB;
/** Longer text is folded into a marker such as `[paste #1 +40 lines]`, so that editing stays quick. */
const FOLD_CHARS = 1000;
/** The editor turns tabs into spaces, which would spoil a pasted Makefile, so it is given this in their place. */
const TAB = "␉";

/** The editor asks its host only to redraw, and for a height from which it derives a limit of five rows. */
const HOST = { terminal: { rows: 0 }, requestRender(): void {} } as unknown as TUI;
const THEME = {
  borderColor: plain,
  selectList: { selectedPrefix: plain, selectedText: plain, description: plain, scrollInfo: plain, noMatch: plain },
};

/** Ctrl-Y and Ctrl-_. */
const RESTORING_KEYS = ["\x19", "\x1f"];

/** Without the blank lines around it. The first line keeps its indent. */
export const asWritten = (text: string): string => text.trimEnd().replace(/^\s*\n/, "");

/** What is being typed in a pane. */
export class Draft {
  #editor = new Editor(HOST, THEME);
  #width = 80;
  #foldedBytes = 0;
  #aside?: { editor: Editor; foldedBytes: number; isShell: boolean };
  /** It is a command for the shell. Only a typed `!` makes it one. */
  isShell = false;

  get isEmpty(): boolean {
    return !this.shown && !this.isShell;
  }

  /** As it is shown, with long pastes folded. */
  get shown(): string {
    return this.#editor.getText();
  }

  get text(): string {
    return this.#editor.getExpandedText().replaceAll(TAB, "\t");
  }

  /** Starts afresh, with no undo history. */
  set text(text: string) {
    this.#editor = new Editor(HOST, THEME);
    this.#editor.render(this.#width);
    this.#foldedBytes = 0;
    this.isShell = false;
    if (text) this.#insert(text, false);
  }

  /** As the input history keeps it: a command has its `!`, and a message that starts with one has a space first. */
  get entry(): string {
    return this.isShell ? `!${this.text.trim()}` : asWritten(this.text).replace(/^!/, " !");
  }

  set entry(entry: string) {
    this.text = entry.replace(/^!|^ (?=!)/, "");
    this.isShell = entry.startsWith("!");
  }

  /** Empties it, in a way that `bringBack` reverses. */
  setAside(): void {
    if (this.isEmpty) return;
    this.#aside = { editor: this.#editor, foldedBytes: this.#foldedBytes, isShell: this.isShell };
    this.text = "";
  }

  /** False if nothing was set aside, or something has been typed since. */
  bringBack(): boolean {
    if (!this.#aside || !this.isEmpty) return false;
    ({ editor: this.#editor, foldedBytes: this.#foldedBytes, isShell: this.isShell } = this.#aside);
    this.#aside = undefined;
    return true;
  }

  /** The cursor's line, on each side of it. */
  get around(): { before: string; after: string } {
    const { line, col } = this.#editor.getCursor();
    const text = this.#editor.getLines()[line];
    return { before: text.slice(0, col), after: text.slice(col) };
  }

  /** Replaces the text of the cursor's line from this index up to the cursor. */
  replaceFrom(index: number, text: string): void {
    while (this.#editor.getCursor().col > index) this.#editor.handleInput("\x7f");
    this.#insert(text, false);
  }

  /** Enter after a backslash goes to the editor, which starts a new line. */
  get continues(): boolean {
    return this.around.before.endsWith("\\");
  }

  /** Moves the cursor a row up or down. False if there is no such row. */
  move(key: Key): boolean {
    const rowOf = (): string => {
      const { rows, cursor } = this.view(this.#width);
      return `${cursor.y} ${this.#editor.getCursor().line} ${rows[cursor.y]}`;
    };
    const before = rowOf();
    this.#editor.handleInput(key.data);
    return rowOf() !== before;
  }

  edit({ name, data }: Key): void {
    if (name === "text" && data.startsWith("!") && this.isEmpty) {
      this.isShell = true;
      return this.#insert(data.slice(1), false);
    }
    if (this.isShell && !this.shown && (name === "backspace" || name === "ctrl+u")) this.isShell = false;
    if (RESTORING_KEYS.includes(data) && this.bringBack()) return;
    if (name === "text" || name === "paste") return this.#insert(data, name === "paste");
    // The editor's own Ctrl-U keeps what is right of the cursor; Ctrl-E first makes it take the whole line.
    if (name === "ctrl+u") this.#editor.handleInput("\x05");
    this.#editor.handleInput(data);
  }

  view(width: number): { rows: string[]; cursor: Point } {
    // In less than three cells the editor cannot place a wide character.
    this.#width = Math.max(3, width);
    this.#editor.focused = true;
    const marked = this.#editor.render(this.#width).slice(1, -1);
    const y = Math.max(0, marked.findIndex((row) => row.includes(CURSOR_MARKER)));
    const rows = marked.map((row) =>
      row.replace(CURSOR_MARKER, "").replace(FAKE_CURSOR_START, "").replace(FAKE_CURSOR_END, "").trimEnd()
    );
    return { rows, cursor: { x: widthOf(marked[y].split(CURSOR_MARKER)[0]), y } };
  }

  #insert(raw: string, isPaste: boolean): void {
    const text = stripControls(unixLineEnds(raw)).replaceAll("\t", TAB);
    const isLong = text.length > FOLD_CHARS;
    const foldedBytes = (this.shown ? this.#foldedBytes : 0) + (isLong ? byteLength(raw) : 0);
    if (foldedBytes > MAX_DRAFT_BYTES) {
      const limit = formatBytes(MAX_DRAFT_BYTES);
      throw new UserError(`a message may be ${limit} at most; save the text in a file and ask the agent to read it`);
    }
    this.#foldedBytes = foldedBytes;
    // The editor puts a space before a pasted path, so a line is typed instead.
    if (isLong || (isPaste && text.includes("\n"))) this.#editor.handleInput(`\x1b[200~${text}\x1b[201~`);
    else if (text.includes("\n")) this.#editor.insertTextAtCursor(text);
    else if (text) this.#editor.handleInput(text);
  }
}
