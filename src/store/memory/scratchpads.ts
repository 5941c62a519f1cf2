import { osReason, UserError } from "../../base/errors.ts";
import { parentOf } from "../../base/paths.ts";
import { byteLength, formatBytes, MB } from "../../base/text.ts";
import { localTimestamp } from "../../base/time.ts";
import { decodeText, unixLineEnds } from "../../config/decode.ts";
import { isMissing, makePrivateFolder, readBytes, statOrMissing } from "../../config/files.ts";
import { QuotaExceeded } from "../tenant_store.ts";

const MAX_PAD_BYTES = 4 * MB;

/** Notes that agents keep. */
export interface Scratchpad {
  read(): Promise<string> | string;
  /** Adds a dated note. Throws `QuotaExceeded` when the pad is full. */
  append(text: string): Promise<void> | void;
  clear(): Promise<void> | void;
}

/** The text to add to a pad that holds `size` bytes. */
export function noteFor(text: string, size: number): string {
  const note = `\n<!-- ${localTimestamp()} -->\n${text}\n`;
  if (size + byteLength(note) <= MAX_PAD_BYTES) return note;
  throw new QuotaExceeded(`the scratchpad is full (${formatBytes(MAX_PAD_BYTES)}); clear it first`);
}

/** A pad that lasts as long as its owner keeps `content`. */
export class MemoryPad implements Scratchpad {
  constructor(public content = "") {}

  read(): string {
    return this.content;
  }

  append(text: string): void {
    this.content += noteFor(text, byteLength(this.content));
  }

  clear(): void {
    this.content = "";
  }
}

export class FilePad implements Scratchpad {
  constructor(readonly path: string) {}

  read(): string {
    // People edit these files, so one may have grown past the limit or changed its encoding.
    const bytes = readBytes(this.path, 4 * MAX_PAD_BYTES);
    return bytes ? unixLineEnds(decodeText(bytes).text) : "";
  }

  /** One write in append mode, so that parallel processes lose no note. */
  append(text: string): void {
    const note = noteFor(text, statOrMissing(this.path)?.size ?? 0);
    makePrivateFolder(parentOf(this.path));
    try {
      Deno.writeTextFileSync(this.path, note, { append: true, mode: 0o600 });
    } catch (error) {
      throw new UserError(`cannot write the scratchpad: ${osReason(error)}`);
    }
  }

  clear(): void {
    try {
      Deno.removeSync(this.path);
    } catch (error) {
      if (!isMissing(error)) throw new UserError(`cannot clear the scratchpad: ${osReason(error)}`);
    }
  }
}
