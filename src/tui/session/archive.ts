import { messageOf, UserError } from "../../base/errors.ts";
import { clipChars, fromUtf8, KB, oneLine, randomHex } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { makePrivateFolder, readText, statOrMissing } from "../../config/files.ts";
import { isUsed, type SavedConversation } from "../conversation/conversation.ts";
import { SESSION_VERSION } from "./snapshot.ts";
import { folderHash, MAX_SESSION_BYTES } from "./store.ts";
import { SessionWriter } from "./writer.ts";

const MAX_HEAD_BYTES = 16 * KB;
const READS_AT_ONCE = 32;

/** A file's first line, which is all that a listing reads. The second is the conversation. */
interface Head {
  version: number;
  folder: string;
  /** Milliseconds since 1970. */
  saved_at: number;
  agent: string;
  title: string;
  /** The start of the first message. */
  opening: string;
}

export interface Archived extends Head {
  path: string;
}

async function readHead(path: string): Promise<Archived | undefined> {
  try {
    using file = await Deno.open(path);
    const bytes = new Uint8Array(MAX_HEAD_BYTES);
    const head = JSON.parse(fromUtf8(bytes.subarray(0, await file.read(bytes) ?? 0)).split("\n")[0]);
    const isWhole = [head.folder, head.agent, head.title, head.opening].every((field) => typeof field === "string");
    return isWhole && Number.isFinite(head.saved_at) ? { ...head, path } : undefined;
  } catch {
    return undefined;
  }
}

/** A folder's conversations that are in no pane, each in a file of its own. */
export class Archive {
  readonly folder: string;
  #waiting: Promise<SavedConversation>[] = [];
  #flushing: Promise<void> = Promise.resolve();

  constructor(private config: Config) {
    this.folder = `${config.home}/conversations/${folderHash(config.cwd)}`;
  }

  /** Takes a conversation, which may still be ending, for the next `flush`. */
  add(conversation: Promise<SavedConversation>): void {
    this.#waiting.push(conversation);
  }

  /** Writes all that was added. After a failure the rest still waits. */
  flush(): Promise<void> {
    return this.#flushing = this.#flushing.catch(() => {}).then(async () => {
      for (; this.#waiting.length; this.#waiting.shift()) await this.#write(await this.#waiting[0]);
    });
  }

  /** Latest first, and the number of files that cannot be read. */
  async list(): Promise<{ found: Archived[]; damaged: number }> {
    const entries = statOrMissing(this.folder) ? await Array.fromAsync(Deno.readDir(this.folder)) : [];
    const paths = entries.filter(({ name }) => name.endsWith(".jsonl")).map(({ name }) => `${this.folder}/${name}`);
    const heads = [];
    while (paths.length) heads.push(...await Promise.all(paths.splice(0, READS_AT_ONCE).map(readHead)));
    const whole = heads.filter((head) => head !== undefined);
    const found = whole.filter(({ folder }) => folder === this.config.cwd).sort((a, b) => b.saved_at - a.saved_at);
    return { found, damaged: heads.length - whole.length };
  }

  async read({ path, version }: Archived): Promise<SavedConversation> {
    const { parseConversation } = await import("./parse.ts");
    try {
      if (version !== SESSION_VERSION) throw new UserError("a newer arbiter may have written it");
      const text = readText(path, MAX_SESSION_BYTES);
      if (text === undefined) throw new UserError("another pane or arbiter has opened it");
      return parseConversation(text.slice(text.indexOf("\n") + 1));
    } catch (error) {
      throw new UserError(`cannot open ${path}: ${messageOf(error)}`);
    }
  }

  async #write(conversation: SavedConversation): Promise<void> {
    if (!isUsed(conversation)) return;
    const { agent, title, sections } = conversation;
    const first = sections?.flatMap(({ items }) => items).find((item) => item.kind === "input");
    const opening = clipChars(oneLine(first?.text.slice(0, 1000) ?? ""), 200);
    const saved_at = Date.now();
    const head: Head = { version: SESSION_VERSION, folder: this.config.cwd, saved_at, agent, title, opening };
    makePrivateFolder(this.folder);
    const writer = new SessionWriter(`${this.folder}/${saved_at}-${randomHex(4)}.jsonl`);
    await writer.write(conversation, `${JSON.stringify(head)}\n`);
  }
}
