import { parseKey } from "@earendil-works/pi-tui/dist/keys.js";
import { StdinBuffer } from "@earendil-works/pi-tui/dist/stdin-buffer.js";

/**
 * `name` is `text` for typed characters, `paste`, a key such as `enter` or `ctrl+w`, or one of `MOUSE_EVENTS`. `data`
 * is as it arrived.
 */
export interface Key {
  name: string;
  data: string;
  /** The cell under the mouse. */
  at?: { x: number; y: number };
}

/** By the button's number in a report. */
const MOUSE_EVENTS: Record<string, string> = { 0: "click", 64: "wheelUp", 65: "wheelDown" };

function mouseEvent(data: string): Key | undefined {
  const [, button, column, row] = /^.\[<(\d+);(\d+);(\d+)M$/.exec(data) ?? [];
  const name = MOUSE_EVENTS[button];
  return name ? { name, data, at: { x: Number(column) - 1, y: Number(row) - 1 } } : undefined;
}

const OWN_NAMES: Record<string, string> = { "\n": "ctrl+j", "\x1b\x1b": "escape" };
const ESCAPE_MS = 50;
/** Nobody types this much between two reads: with line ends in it, it is a paste that the terminal did not mark. */
const BURST_CHARS = 500;

/**
 * Returns the function that takes raw input. Characters that arrive together make one key, which keeps the halves of
 * an emoji together. Sequences that are no key, such as the terminal's reports, are dropped.
 */
export function decodeKeys(onKeys: (keys: Key[]) => void): (input: string) => void {
  const buffer = new StdinBuffer({ escapeTimeout: ESCAPE_MS });
  const keys: Key[] = [];
  let isFeeding = false;
  let isBurst = false;
  const flush = (): void => void (keys.length && onKeys(keys.splice(0)));

  buffer.on("paste", (data) => keys.push({ name: "paste", data }));
  buffer.on("data", (data) => {
    const isText = (data >= " " && data !== "\x7f") || (isBurst && "\r\n\t".includes(data));
    const name = isText ? (isBurst ? "paste" : "text") : OWN_NAMES[data] ?? parseKey(data);
    const key = name ? { name, data } : mouseEvent(data);
    const last = keys.at(-1);
    if (isText && last && last.name === name) last.data += data;
    else if (key) keys.push(key);
    // A lone Esc comes later, from the buffer's own timer.
    if (!isFeeding) flush();
  });
  return (input) => {
    isFeeding = true;
    isBurst = input.length > BURST_CHARS && /[\r\n]./s.test(input) && !input.includes("\x1b");
    buffer.process(input);
    isFeeding = isBurst = false;
    flush();
  };
}
