import { messageOf } from "../../base/errors.ts";
import { clipChars } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";
import type { FileChange } from "../../writs/files/local.ts";
import type { App } from "../app.ts";
import { diffOf } from "../conversation/diff.ts";
import type { Diff } from "../conversation/items.ts";
import type { Pane } from "../panes/pane.ts";

/** What a tool's line keeps of its diff. `/diff` has the rest. */
const MAX_KEPT_LINES = 400;
const MAX_LINE_CHARS = 2000;

/** A binary file counts as empty. */
export function diffOfBytes(before: Uint8Array | undefined, after: Uint8Array, maxLines = MAX_KEPT_LINES): Diff {
  const textOf = (bytes: Uint8Array = new Uint8Array()): string => {
    const { text } = decodeText(bytes);
    return text.includes("\0") ? "" : text;
  };
  const diff = diffOf(textOf(before), textOf(after), maxLines);
  return { ...diff, lines: diff.lines.map((line) => clipChars(line, MAX_LINE_CHARS)) };
}

/** Stores one turn's changes to files, in order, for `/undo` and `/diff`. */
export class ChangeKeeper {
  /** Settles when all that has been given is stored. */
  settled: Promise<void> = Promise.resolve();

  constructor(private app: App, private pane: Pane, private turn: number) {}

  keep({ path, realPath, before, after }: FileChange): void {
    const { app, pane, turn } = this;
    this.settled = this.settled.then(async () => {
      const digests = { before: before && await app.versions.keep(before), after: await app.versions.keep(after) };
      pane.conversation.addChange({ turn, path: realPath, ...digests });
      app.save();
    }).catch((error) => pane.warn(`/undo will not take back ${path}: ${messageOf(error)}`));
  }
}
