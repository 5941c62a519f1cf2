import { sleep } from "../../base/async.ts";
import { messageOf, osReason, UserError } from "../../base/errors.ts";
import { parentOf } from "../../base/paths.ts";
import { clipChars, MB } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";
import { makePrivateFolder, readBytes, setAside, writeAtomic } from "../../config/files.ts";
import { isObject } from "../../config/validate.ts";
import type { Message } from "../../models/types.ts";

const VERSION = 1;
const NAME = /^\w[\w.-]{0,99}$/;
/** Compaction keeps a history within a context window, which is far below this. */
const MAX_HISTORY_BYTES = 128 * MB;
const LOCK_TIMEOUT_MS = 30_000;

function isMessage(value: unknown): value is Message {
  return isObject(value) && (value.role === "user" || value.role === "assistant") && typeof value.content === "string";
}

function startsWith(messages: readonly Message[], start: readonly Message[]): boolean {
  return start.every(({ role, content }, i) => messages[i]?.role === role && messages[i].content === content);
}

function parse(bytes: Uint8Array): Record<string, unknown> {
  const { text, badLine } = decodeText(bytes);
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) && !badLine ? value : {};
  } catch {
    return {};
  }
}

/**
 * The history of `--continue NAME`. Runs that overlap do not wait for each other: each starts from what is saved,
 * and at its end adds its own turn to whatever is saved by then.
 */
export class NamedHistory {
  readonly path: string;
  #loaded: readonly Message[] = [];

  constructor(home: string, name: string, private warn: (text: string) => void) {
    if (!NAME.test(name)) {
      const rule = "1 to 100 letters, digits, _, - or ., with no - or . first";
      throw new UserError(`--continue takes a name of ${rule}, not ${JSON.stringify(clipChars(name, 120))}`);
    }
    this.path = `${home}/histories/${name}.json`;
  }

  /** Throws if the history could not be saved either, so that no model call is spent first. */
  async load(signal?: AbortSignal): Promise<readonly Message[]> {
    return this.#loaded = await this.#locked(() => this.#read(), signal);
  }

  /** Takes the history as the turn left it. A failure is a warning, since the reply is still worth delivering. */
  async save(messages: readonly Message[]): Promise<void> {
    const loaded = new Set(this.#loaded);
    const added = messages.filter((message) => !loaded.has(message));
    const wasCompacted = !startsWith(messages, this.#loaded);
    // A message that got no answer at all would pile up with each failed run.
    if (!wasCompacted && !added.some(({ role }) => role === "assistant")) return;
    try {
      await this.#locked(() => {
        const saved = this.#read();
        // A summary may replace only the messages that it was made from.
        const merged = wasCompacted && startsWith(saved, this.#loaded)
          ? [...messages, ...saved.slice(this.#loaded.length)]
          : [...saved, ...added];
        // Pictures stay out: they are large, and the text around them says where they came from.
        const file = { version: VERSION, messages: merged.map(({ role, content }) => ({ role, content })) };
        writeAtomic(this.path, `${JSON.stringify(file, null, 2)}\n`, 0o600);
      });
    } catch (error) {
      this.warn(`this run was not added to its history: ${messageOf(error)}`);
    }
  }

  #read(): Message[] {
    const bytes = readBytes(this.path, MAX_HISTORY_BYTES);
    if (!bytes) return [];
    const { version, messages } = parse(bytes);
    if (typeof version === "number" && version > VERSION) {
      throw new UserError(`${this.path} was saved by a newer arbiter; upgrade, or give --continue another name`);
    }
    if (version === VERSION && Array.isArray(messages) && messages.every(isMessage)) {
      return messages.map(({ role, content }) => ({ role, content }));
    }
    this.warn(`${this.path} is damaged, so the history starts anew; the file is kept as ${setAside(this.path)}`);
    return [];
  }

  /** One lock serves the folder: it is held only for a read and a write, and the system frees it if we die. */
  async #locked<T>(action: () => T, signal?: AbortSignal): Promise<T> {
    const folder = parentOf(this.path);
    makePrivateFolder(folder);
    using lock = await Deno.open(`${folder}/.lock`, { create: true, write: true, mode: 0o600 }).catch((error) => {
      throw new UserError(`cannot write in ${folder}: ${osReason(error)}`);
    });
    for (const deadline = Date.now() + LOCK_TIMEOUT_MS; !lock.tryLockSync(true); await sleep(10, signal)) {
      if (Date.now() > deadline) throw new UserError(`another process has kept ${folder}/.lock locked; end it`);
    }
    return action();
  }
}
