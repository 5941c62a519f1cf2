import { messageOf, osReason, UserError } from "../../base/errors.ts";
import { fnv1a } from "../../base/fnv.ts";
import { MB, toUtf8 } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { makePrivateFolder, readText, setAside } from "../../config/files.ts";
import { merge, SESSION_VERSION, type Snapshot, snapshotOf } from "./snapshot.ts";
import { SessionWriter } from "./writer.ts";

export const MAX_SESSION_BYTES = 256 * MB;
const MAX_SLOTS = 64;

export const folderHash = (folder: string): string => fnv1a(toUtf8(folder)).toString(16).padStart(8, "0");

interface Slot {
  path: string;
  lock: Deno.FsFile;
  snapshot: Snapshot;
  writer: SessionWriter;
}

/**
 * A folder's session file. Each process locks the file that it writes, so a second one in the same folder gets
 * `<hash>.2.json`; a later start takes the conversations of such files in as panes.
 */
export class SessionStore {
  restored = snapshotOf();
  /** What the user should be told at the start. */
  readonly notices: string[] = [];
  /** It has a file to save in. */
  isKept = false;
  #slot?: Slot;
  #folder: string;

  private constructor(private config: Config) {
    this.#folder = `${config.home}/sessions`;
  }

  static async open(config: Config): Promise<SessionStore> {
    const store = new SessionStore(config);
    try {
      await store.#restore();
    } catch (error) {
      store.notices.push(`${store.#slot ? "" : "this session will not be saved: "}${messageOf(error)}`);
    }
    return store;
  }

  async save(snapshot: Snapshot): Promise<void> {
    await this.#slot?.writer.write({ version: SESSION_VERSION, folder: this.config.cwd, ...snapshot });
  }

  close(): void {
    this.#slot?.lock.close();
    this.#slot = undefined;
  }

  async #restore(): Promise<void> {
    makePrivateFolder(this.#folder);
    makePrivateFolder(`${this.config.home}/locks`);
    const hash = folderHash(this.config.cwd);
    const names = Array.from({ length: MAX_SLOTS }, (_, i) => i ? `${hash}.${i + 1}` : hash);
    while (!this.#slot && names.length) this.#slot = await this.#claim(names.shift()!);
    if (!this.#slot) throw new UserError(`${MAX_SLOTS} sessions are open in this folder`);
    this.restored = this.#slot.snapshot;
    this.isKept = true;

    const present = new Set([...Deno.readDirSync(this.#folder)].map(({ name }) => name));
    for (const name of names.filter((name) => present.has(`${name}.json`))) {
      const other = await this.#claim(name, false);
      try {
        const merged = other && merge(this.restored, other.snapshot);
        if (other && !merged) this.notices.push(`${other.path} holds more panes; close some and restart to get them`);
        if (!merged) continue;
        await this.save(this.restored = merged);
        await Deno.remove(other.path).catch(() => {});
      } finally {
        other?.lock.close();
      }
    }
  }

  /** Locks and reads a file, unless it is in use or belongs to another folder with the same hash. */
  async #claim(name: string, tellsIfInUse = true): Promise<Slot | undefined> {
    const path = `${this.#folder}/${name}.json`;
    const lock = this.#lock(name);
    if (!lock) {
      const notice = "another arbiter is open in this folder, so this one keeps a session of its own; " +
        "the next start brings both back";
      if (tellsIfInUse && !this.notices.includes(notice)) this.notices.push(notice);
      return undefined;
    }
    const { folder = this.config.cwd, ...snapshot } = await this.#read(path);
    if (folder === this.config.cwd) return { path, lock, snapshot, writer: new SessionWriter(path) };
    lock.close();
  }

  #lock(name: string): Deno.FsFile | undefined {
    const path = `${this.config.home}/locks/session-${name}`;
    try {
      const file = Deno.openSync(path, { create: true, write: true, mode: 0o600 });
      if (file.tryLockSync(true)) return file;
      file.close();
    } catch (error) {
      throw new UserError(`cannot lock ${path}: ${osReason(error)}`);
    }
  }

  async #read(path: string): Promise<Snapshot & { folder?: string }> {
    try {
      const text = readText(path, MAX_SESSION_BYTES);
      return text === undefined ? snapshotOf() : (await import("./parse.ts")).parseSession(text);
    } catch (error) {
      this.notices.push(`the last session cannot be read (${messageOf(error)}); it is kept as ${setAside(path)}`);
      return snapshotOf();
    }
  }
}
