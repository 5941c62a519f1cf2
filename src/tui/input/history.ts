import { messageOf } from "../../base/errors.ts";
import { MB } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { decodeText } from "../../config/decode.ts";
import { readBytes, writeAtomic } from "../../config/files.ts";

const MAX_ENTRIES = 1000;
/** A longer entry, which is a paste, can be recalled until exit but is not stored. */
const MAX_STORED_CHARS = 10_000;
/** Stands for a line end inside an entry, so that the file keeps one entry to a line. */
const NEWLINE = "␤";

/** The file of earlier input. Entries are appended as they are typed, so a crash or a second process loses none. */
export class InputLog {
  /** Oldest first. */
  readonly entries: string[] = [];
  /** Why the file cannot be read, in which case it is left alone. */
  readonly fault?: string;
  #path: string;

  constructor(private config: Config) {
    this.#path = `${config.home}/history`;
    try {
      this.entries = merged(this.#lines()).map((line) => line.replaceAll(NEWLINE, "\n"));
    } catch (error) {
      this.fault = messageOf(error);
    }
  }

  add(entry: string): void {
    if (!addEntry(this.entries, entry) || entry.length > MAX_STORED_CHARS) return;
    const line = `${this.config.secrets.redact(entry).replaceAll("\n", NEWLINE)}\n`;
    this.#tryWriting(() => Deno.writeTextFileSync(this.#path, line, { append: true, mode: 0o600 }));
  }

  /** Drops repeats and the oldest entries from the file. */
  tidy(): void {
    this.#tryWriting(() => {
      const lines = this.#lines();
      const kept = merged(lines);
      if (kept.length < lines.length) writeAtomic(this.#path, `${kept.join("\n")}\n`, 0o600);
    });
  }

  #lines(): string[] {
    return decodeText(readBytes(this.#path, 64 * MB) ?? new Uint8Array()).text.split(/\r?\n/).filter(Boolean);
  }

  #tryWriting(write: () => void): void {
    try {
      if (!this.fault) write();
    } catch { /* Recall is a convenience, and the session's own save reports a full or read-only disk. */ }
  }
}

/** The newest entries, each once, in its newest place. */
const merged = (entries: string[]): string[] => [...new Set(entries.toReversed())].slice(0, MAX_ENTRIES).reverse();

/** Adds an entry to a bounded list. False if it repeats the last. */
function addEntry(entries: string[], entry: string): boolean {
  if (entry === entries.at(-1)) return false;
  if (entries.push(entry) > MAX_ENTRIES) entries.shift();
  return true;
}

/** What ↑ and ↓ walk through in one pane. */
export class InputHistory {
  #entries: string[];
  /** How many entries back the walk is; 0 is the draft. */
  #back = 0;
  #draft = "";

  constructor(entries: readonly string[]) {
    this.#entries = [...entries];
  }

  add(entry: string): void {
    addEntry(this.#entries, entry);
    this.rewind();
  }

  /** Newest first, each once. */
  get entries(): string[] {
    return merged(this.#entries).reverse();
  }

  rewind(): void {
    this.#back = 0;
  }

  /** The text one step older (1) or newer (-1) than `current`, if there is any. */
  step(by: 1 | -1, current: string): string | undefined {
    const back = this.#back + by;
    if (back < 0 || back > this.#entries.length) return undefined;
    if (!this.#back) this.#draft = current;
    this.#back = back;
    return back ? this.#entries.at(-back) : this.#draft;
  }
}
