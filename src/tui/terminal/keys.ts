import { parseKey } from "@earendil-works/pi-tui/dist/keys.js";
import { StdinBuffer } from "@earendil-works/pi-tui/dist/stdin-buffer.js";

/** `name` is `text` for typed characters, `paste`, or a key such as `enter` or `ctrl+w`. `data` is as it arrived. */
export interface Key {
  name: string;
  data: string;
}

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
    const name = isText ? "text" : data === "\n" ? "ctrl+j" : data === "\x1b\x1b" ? "escape" : parseKey(data);
    const last = keys.at(-1);
    if (isText && last?.name === "text") last.data += data;
    else if (name) keys.push({ name, data });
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
