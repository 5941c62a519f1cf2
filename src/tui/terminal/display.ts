import { TICK_MS } from "../../base/spinner.ts";
import { toUtf8 } from "../../base/text.ts";
import { clip } from "./cells.ts";
import type { Key } from "./keys.ts";
import { withoutColour } from "./style.ts";
import { MOUSE_OFF, MOUSE_ON, type Size, type Terminal } from "./terminal.ts";

export interface Point {
  x: number;
  y: number;
}

/** Rows at a place on the screen. Each is cut to the width. */
export interface Patch extends Point {
  width: number;
  rows: readonly string[];
}

/** A whole screen: its patches cover every cell once. */
export interface Frame {
  patches: Patch[];
  cursor?: Point;
  /** It holds a spinner, so it is drawn again at the next tick. */
  isAnimated?: boolean;
  /** The wheel and clicks come as keys. Otherwise they are the terminal's. */
  takesMouse?: boolean;
}

/** Streamed output is drawn at most this often. A key is drawn at once. */
const FRAME_MS = 25;

/** Draws frames on a terminal, writing only the rows that changed, and passes its keys on. No timer runs at rest. */
export class Display {
  readonly #ending = Promise.withResolvers<number>();
  /** The exit code, once the program should stop. Rejects if it crashed. */
  readonly ended = this.#ending.promise;
  #draw?: (size: Size) => Frame;
  #onKey?: (key: Key) => void;
  #keys: Key[] = [];
  /** Input that came before the decoder had loaded. */
  #early: string[] = [];
  #decode?: (input: string) => void;
  #hasListened = false;
  #painted?: Map<string, string>;
  #cursor = "";
  #takesMouse = false;
  #timer?: ReturnType<typeof setTimeout>;
  #dueAt = Infinity;

  constructor(readonly terminal: Terminal, private useColour: boolean) {
    terminal.open({
      input: (text) => this.#decode ? this.#decode(text) : this.#early.push(text),
      repaint: () => this.repaint(),
      end: this.#ending.resolve,
      crash: this.#ending.reject,
    });
  }

  /** Keys wait from now until `listen` is called. */
  show(draw: (size: Size) => Frame): void {
    this.#draw = draw;
    this.#onKey = undefined;
    this.paint();
  }

  listen(onKey: ((key: Key) => void) | undefined): void {
    this.#onKey = onKey;
    if (!this.#hasListened) this.#loadDecoder().catch(this.#ending.reject);
    this.#hasListened = true;
    this.#deliver([]);
  }

  /** Lets `use` show a screen of its own and take the keys, and then goes back. */
  async lend<T>(use: () => Promise<T>): Promise<T> {
    const [draw, onKey] = [this.#draw, this.#onKey];
    this.#onKey = undefined;
    try {
      return await use();
    } finally {
      if (this.#draw) {
        this.#draw = draw;
        this.listen(onKey);
      }
    }
  }

  /** The state has changed: draw it soon. */
  invalidate(): void {
    this.#paintWithin(FRAME_MS);
  }

  repaint(): void {
    this.#painted = undefined;
    this.paint();
  }

  bell(): void {
    this.terminal.write("\x07");
  }

  /** Asks the terminal, which may be at the far end of SSH, to set its clipboard (OSC 52). */
  copy(text: string): void {
    this.terminal.write(`\x1b]52;c;${toUtf8(text).toBase64()}\x07`);
  }

  end(code: number): void {
    this.#onKey = undefined;
    this.#ending.resolve(code);
  }

  close(): void {
    this.#draw = this.#onKey = undefined;
    clearTimeout(this.#timer);
    this.terminal.close();
  }

  /** It needs Deno's Node layer, which the first frame must not wait for. */
  async #loadDecoder(): Promise<void> {
    const { decodeKeys } = await import("./keys.ts");
    this.#decode = decodeKeys((keys) => this.#deliver(keys));
    for (const text of this.#early.splice(0)) this.#decode(text);
  }

  #deliver(keys: Key[]): void {
    this.#keys = this.#keys.concat(keys);
    while (this.#onKey && this.#keys.length) this.#onKey(this.#keys.shift()!);
    this.paint();
  }

  #paintWithin(ms: number): void {
    const dueAt = performance.now() + ms;
    if (!this.#draw || dueAt >= this.#dueAt) return;
    clearTimeout(this.#timer);
    this.#dueAt = dueAt;
    this.#timer = setTimeout(() => this.paint(), ms);
  }

  paint(): void {
    clearTimeout(this.#timer);
    this.#dueAt = Infinity;
    if (!this.#draw) return;
    const { patches, cursor, isAnimated, takesMouse = false } = this.#draw(this.terminal.size());
    const painted = new Map<string, string>();
    let output = this.#painted ? "" : "\x1b[0m\x1b[2J";
    if (!this.#painted || takesMouse !== this.#takesMouse) output += takesMouse ? MOUSE_ON : MOUSE_OFF;
    this.#takesMouse = takesMouse;
    for (const { x, y, width, rows } of patches) {
      // Each row is placed by itself, so a character whose width the terminal judges otherwise shifts no neighbour.
      rows.forEach((row, i) => {
        const place = `${moveTo({ x, y: y + i })}\x1b[${width}X`;
        painted.set(place, row);
        if (this.#painted?.get(place) !== row) output += `${place}${clip(row, width)}\x1b[0m`;
      });
    }
    this.#painted = painted;
    const showCursor = cursor ? `${moveTo(cursor)}\x1b[?25h` : "";
    if (output || showCursor !== this.#cursor) {
      // Mode 2026 has the terminal show the frame only once it is whole.
      const body = this.useColour ? output : withoutColour(output);
      this.terminal.write(`\x1b[?2026h\x1b[?25l${body}${showCursor}\x1b[?2026l`);
    }
    this.#cursor = showCursor;
    if (isAnimated) this.#paintWithin(TICK_MS - performance.now() % TICK_MS);
  }
}

const moveTo = ({ x, y }: Point): string => `\x1b[${y + 1};${x + 1}H`;
