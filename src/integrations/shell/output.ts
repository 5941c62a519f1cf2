// deno-lint-ignore-file no-control-regex
import { stripControls } from "../../base/controls.ts";
import { KB } from "../../base/text.ts";

/** A line that grows past this is taken as it stands, so that output with no line end cannot fill the memory. */
const MAX_OPEN_LINE = 64 * KB;
/** How much of the latest output a program can still draw over. */
const SCREEN = 16 * KB;
const CONTROL = /[\x00-\x08\x0b-\x1f]/;
const TO_LINE_START = /\r|\x1b\[[01]?G/;
const UP = /\x1b\[(\d{0,3})[AF]/g;

/** What is left to see of a line that may have been drawn several times. */
function lastDrawn(line: string): string {
  const drawings = line.replaceAll("\0", " ").split(TO_LINE_START);
  const visible = drawings.findLast((drawing) => stripControls(drawing).trim()) ?? drawings[0];
  if (!visible.includes("\b")) return stripControls(visible);
  const cells: string[] = [];
  for (const [i, part] of visible.split("\b").entries()) {
    if (i) cells.pop();
    for (const char of stripControls(part)) cells.push(char);
  }
  return cells.join("");
}

/** Collects a command's output without its colours and overdrawn lines. Past `limit` characters, the middle goes. */
export class CommandOutput {
  #decoder = new TextDecoder();
  #head = "";
  #tail: string[] = [];
  #tailLength = 0;
  #dropped = 0;
  #screen = "";
  #openLine = "";

  /** `onLines` is given whole clean lines as they come. */
  constructor(private limit: number, private onLines?: (lines: string) => void) {}

  push(chunk: Uint8Array): void {
    const text = this.#decoder.decode(chunk, { stream: true });
    const end = text.lastIndexOf("\n") + 1;
    if (end) {
      this.#draw(this.#openLine + text.slice(0, end));
      this.#openLine = "";
    }
    this.#openLine += text.slice(end);
    if (this.#openLine.length <= MAX_OPEN_LINE) return;
    const redrawn = this.#openLine.lastIndexOf("\r", this.#openLine.length - KB);
    const isProgress = this.#openLine.length - redrawn < MAX_OPEN_LINE / 2;
    if (!isProgress) this.#show(lastDrawn(this.#openLine));
    this.#openLine = isProgress ? this.#openLine.slice(redrawn) : "";
  }

  toString(): string {
    const tail = this.#tail.join("") + this.#screen + lastDrawn(this.#openLine);
    if (!this.#dropped) return this.#head + tail;
    // The lines at the gap go too, since half of a secret would not be known for one.
    const [start, end] = [this.#head.replace(/(?<=\n).{0,1000}$/, ""), tail.replace(/^.{0,1000}\n/, "")];
    const lost = this.#dropped + this.#head.length + tail.length - start.length - end.length;
    const notice = `[truncated for good: ${lost} characters were not kept; to see them all, send the output to a file]`;
    return `${start}${start.endsWith("\n") ? "" : "\n"}${notice}\n${end}`.toWellFormed();
  }

  #draw(lines: string): void {
    if (!CONTROL.test(lines)) {
      this.#show(lines);
      return this.onLines?.(lines);
    }
    const drawn: string[] = [];
    for (const line of lines.slice(0, -1).split("\n")) {
      let up = 0;
      for (const [, count] of line.matchAll(UP)) up += Number(count || 1);
      for (; up > 0 && (drawn.length || this.#screen); up--) {
        if (!drawn.pop()) this.#screen = this.#screen.slice(0, this.#screen.slice(0, -1).lastIndexOf("\n") + 1);
      }
      drawn.push(`${lastDrawn(line)}\n`);
    }
    this.#show(drawn.join(""));
    this.onLines?.(drawn.join(""));
  }

  #show(text: string): void {
    this.#screen += text;
    if (this.#screen.length < 2 * SCREEN) return;
    const past = this.#screen.slice(0, -SCREEN);
    this.#screen = this.#screen.slice(-SCREEN);
    if (this.#head.length < this.limit / 2) return void (this.#head += past);
    this.#tail.push(past);
    this.#tailLength += past.length;
    while (this.#tailLength > this.limit / 2) {
      const { length } = this.#tail.shift()!;
      this.#tailLength -= length;
      this.#dropped += length;
    }
  }
}
