import { type Entry, isEntry, storedForm } from "../../agent/history.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { nameOf, parentOf } from "../../base/paths.ts";
import { KB, randomHex, toUtf8 } from "../../base/text.ts";
import { writeAtomic } from "../../config/files.ts";
import { isObject } from "../../config/validate.ts";

/** About as much text as can be encoded between two keys without delaying the second. */
const BATCH_CHARS = 128 * KB;

/** JSON whose bulk is not encoded yet: `bulk[i]` goes after `outline[i]`. */
interface Document {
  outline: string[];
  /** Messages and frozen items, neither of which ever changes. */
  bulk: object[];
}

const isMessage = (value: object): value is Entry => "role" in value && "content" in value && isEntry(value);

function documentOf(value: object, head: string): Document {
  const hole = randomHex(16);
  const bulk: object[] = [];
  const json = JSON.stringify(value, (_, part) => {
    if (!isObject(part) || !(isMessage(part) || Object.isFrozen(part))) return part;
    bulk.push(part);
    return hole;
  });
  return { outline: (head + json).split(`"${hole}"`), bulk };
}

/** Pictures are kept too, since the user attached them and nothing else can fetch them again. */
const encode = (part: object): string =>
  JSON.stringify(isMessage(part) ? { ...storedForm(part), images: part.images } : part);

const areSame = <T>(a: T[], b: T[]): boolean => a.length === b.length && a.every((item, i) => item === b[i]);

function* batchesOf({ outline, bulk }: Document): Generator<string> {
  let batch = "";
  for (const [i, part] of bulk.entries()) {
    batch += outline[i] + encode(part);
    if (batch.length < BATCH_CHARS) continue;
    yield batch;
    batch = "";
  }
  yield batch + outline.at(-1);
}

/** Replaces a session's file atomically: a small one at once, and a large one in the background. */
export class SessionWriter {
  #written?: Document;
  /** Only the newest of the values that arrive during a write is kept. */
  #waiting?: Document;
  #writing?: Promise<void>;

  /** The caller must hold the file's lock. */
  constructor(private path: string) {}

  /** Settles once this value, or a later one, is on disk. `head` goes before its JSON. */
  write(value: object, head = ""): Promise<void> {
    this.#waiting = documentOf(value, head);
    return this.#writing ??= this.#drain();
  }

  async #drain(): Promise<void> {
    try {
      for (let next; (next = this.#waiting);) {
        this.#waiting = undefined;
        await this.#replace(next);
      }
    } finally {
      this.#writing = undefined;
    }
  }

  async #replace(document: Document): Promise<void> {
    const old = this.#written;
    if (old && areSame(old.outline, document.outline) && areSame(old.bulk, document.bulk)) return;
    const [first] = batchesOf(document);
    if (first.length < BATCH_CHARS) writeAtomic(this.path, first, 0o600);
    else await this.#writeInBatches(document);
    this.#written = document;
  }

  async #writeInBatches(document: Document): Promise<void> {
    // One fixed name, so that killed processes leave no pile of these behind.
    const temporary = `${parentOf(this.path)}/.${nameOf(this.path)}.tmp`;
    try {
      using file = await Deno.open(temporary, { create: true, write: true, truncate: true, mode: 0o600 });
      for (const batch of batchesOf(document)) {
        for (let bytes = toUtf8(batch); bytes.length;) bytes = bytes.subarray(await file.write(bytes));
      }
      await file.sync();
      await Deno.rename(temporary, this.path);
    } catch (error) {
      await Deno.remove(temporary).catch(() => {});
      throw new UserError(`cannot write ${this.path}: ${osReason(error)}`);
    }
  }
}
