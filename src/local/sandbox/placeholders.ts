import { statOf } from "./layout.ts";

/** The sticky bit tells ours from a folder that the user made, even after a crash. */
const MARK = 0o1000;

/**
 * Only what exists can be mounted read-only, so an empty folder stands in for a missing `.git` or `.arbiter`. Removing
 * one would lift the mount in every sandbox, so all of a folder's sandboxes share a lock on it and the last one tidies.
 */
export class Placeholders {
  #lock: Deno.FsFile;

  constructor(folder: string, private paths: string[]) {
    this.#lock = Deno.openSync(folder);
    this.#lock.lockSync(false);
  }

  /** Where this user cannot make one, neither can a command. */
  make(): void {
    for (const path of this.paths.filter((path) => !statOf(path))) {
      try {
        Deno.mkdirSync(path, { mode: 0o700 });
        Deno.chmodSync(path, MARK | 0o700);
      } catch { /* Another sandbox has made it, or nobody can. */ }
    }
  }

  remove(): void {
    using lock = this.#lock;
    lock.unlockSync();
    if (!lock.tryLockSync(true)) return;
    for (const path of this.paths.filter((path) => (statOf(path)?.mode ?? 0) & MARK)) {
      try {
        Deno.removeSync(path);
      } catch { /* The user has filled it since. */ }
    }
  }
}
