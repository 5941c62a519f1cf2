// A run's changes to a named history, one JSON line each, in a file of its own that it keeps locked while it lives.
import { type Entry, isEntry } from "../../../agent/history.ts";
import { sha256 } from "../../../base/sha256.ts";
import { fromUtf8, toUtf8 } from "../../../base/text.ts";
import { readBytes } from "../../../config/files.ts";
import { closed, MAX_HISTORY_BYTES, parseObject, refuseNewer, VERSION } from "./history_file.ts";

/** More than a file of the largest size can hold. */
const MAX_MESSAGES = MAX_HISTORY_BYTES / 16;

/** A new message, or the index of one that the run loaded. */
export type Item = Entry | number;

/** The history keeps its first `keep` items, and then gains those of `add`. */
export interface Change {
  keep: number;
  add: Item[];
}

/** The history that a run started from. */
export interface Base {
  length: number;
  digest: string;
}

export async function baseOf(messages: readonly Entry[]): Promise<Base> {
  return { length: messages.length, digest: await sha256(JSON.stringify(messages)) };
}

const isNew = (item: Item): item is Entry => typeof item !== "number";

/** One run's view of a history. */
export class Revision {
  readonly items: Item[];

  constructor(readonly base: Base) {
    this.items = Array.from({ length: base.length }, (_, i) => i);
  }

  apply({ keep, add }: Change): void {
    this.items.length = keep;
    for (const item of add) this.items.push(item);
  }

  /** A request that got no answer at all would pile up with each failed run. */
  get isWorthSaving(): boolean {
    return this.#rewritesBase || this.items.some((item) => isNew(item) && item.role === "assistant");
  }

  /** Adds the run's turn, in one piece, to what is saved by now. */
  async mergedInto(saved: Entry[]): Promise<Entry[]> {
    const { items, base } = this;
    if (!this.isWorthSaving) return saved;
    // A summary may replace only the messages that it was made from.
    if (this.#rewritesBase && (await baseOf(saved.slice(0, base.length))).digest === base.digest) {
      return [...await closed(items.map((item) => isNew(item) ? item : saved[item])), ...saved.slice(base.length)];
    }
    return closed([...saved, ...items.filter(isNew)]);
  }

  get #rewritesBase(): boolean {
    const { items, base: { length } } = this;
    return items.length < length || items.slice(0, length).some((item, i) => item !== i);
  }
}

export class RunLog {
  #file: Deno.FsFile;

  constructor(readonly path: string) {
    this.#file = Deno.openSync(path, { createNew: true, append: true, mode: 0o600 });
    this.#file.lockSync(true);
  }

  /** The first line: what the changes apply to. */
  begin(base: Base): Promise<void> {
    return this.write({ version: VERSION, ...base });
  }

  async write(line: Change | Base & { version: number }): Promise<void> {
    const bytes = toUtf8(`${JSON.stringify(line)}\n`);
    for (let written = 0; written < bytes.length;) written += this.#file.writeSync(bytes.subarray(written));
    await this.#file.syncData();
  }

  close(): void {
    this.#file.close();
  }
}

/** Whether the run that wrote this log has ended. The system frees its lock however it dies. */
export function isAbandoned(path: string): boolean {
  using file = Deno.openSync(path, { write: true });
  return file.tryLockSync(true);
}

/** Reads up to the first line that is not whole, which is where the run was killed. */
export function readRunLog(path: string): Revision | undefined {
  const [head, ...lines] = fromUtf8(readBytes(path, MAX_HISTORY_BYTES) ?? new Uint8Array()).split("\n");
  const { version, length, digest } = parseObject(head);
  refuseNewer(path, version);
  const isIndex = (value: unknown, end: number): value is number =>
    Number.isInteger(value) && value as number >= 0 && value as number < end;
  if (!isIndex(length, MAX_MESSAGES) || typeof digest !== "string") return undefined;
  const revision = new Revision({ length, digest });
  for (const line of lines) {
    const { keep, add } = parseObject(line);
    if (!isIndex(keep, revision.items.length + 1) || !Array.isArray(add)) break;
    if (!add.every((item) => isEntry(item) || isIndex(item, length))) break;
    revision.apply({ keep, add });
  }
  return revision;
}
