import { osReason, UserError } from "../../base/errors.ts";
import { nameOf, parentOf } from "../../base/paths.ts";
import { KB, randomHex, toUtf8 } from "../../base/text.ts";
import { writeAtomic } from "../../config/files.ts";
import { isObject } from "../../config/validate.ts";
import type { Message } from "../../models/types.ts";

/** About as much text as can be encoded between two keys without delaying the second. */
const BATCH_CHARS = 128 * KB;

/** JSON whose bulk is not encoded yet: `messages[i]` goes after `outline[i]`. A message never changes once made. */
interface Document {
  outline: string[];
  messages: Message[];
}

function documentOf(value: object): Document {
  const hole = randomHex(16);
  const messages: Message[] = [];
  const json = JSON.stringify(value, (_, item) => {
    if (!isObject(item) || typeof item.role !== "string" || typeof item.content !== "string") return item;
    messages.push(item as unknown as Message);
    return hole;
  });
  return { outline: json.split(`"${hole}"`), messages };
}

const areSame = <T>(a: T[], b: T[]): boolean => a.length === b.length && a.every((item, i) => item === b[i]);

function* batchesOf({ outline, messages }: Document): Generator<string> {
  let batch = "";
  for (const [i, message] of messages.entries()) {
    batch += outline[i] + JSON.stringify(message);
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

  /** Settles once this value, or a later one, is on disk. */
  write(value: object): Promise<void> {
    this.#waiting = documentOf(value);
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
    if (old && areSame(old.outline, document.outline) && areSame(old.messages, document.messages)) return;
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
