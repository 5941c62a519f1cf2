import { messageOf, UserError } from "../base/errors.ts";
import { parentOf } from "../base/paths.ts";
import { fromUtf8, MB } from "../base/text.ts";
import { VERSION } from "../base/version.ts";
import { makePrivateFolder, readBytes, readText, statOrMissing, writeAtomic } from "./files.ts";

const MAX_CACHE_BYTES = 64 * MB;
/** Entries that this run did not ask for, such as another repository's. */
const MAX_SPARE_ENTRIES = 200;
/** A bundle's file names change with its code, so a rebuilt program does not take an older one's results. */
const PROGRAM = `${VERSION} ${import.meta.url}`;

type Entry<T> = { stamp: string } & ({ value: T } | { fault: string });

/** Changes whenever the file does. A file that could change again within its clock's tick has none. */
function stampOf(path: string): string | undefined {
  const { ino, size, mtime, ctime } = statOrMissing(path) ?? {};
  if (!mtime || !ctime) return undefined;
  const tickMs = ctime.getMilliseconds() ? 20 : 2000;
  return Date.now() - ctime.getTime() > tickMs ? [ino, size, mtime.getTime(), ctime.getTime()].join() : undefined;
}

/**
 * What parsing gave for each file that has not changed since, kept between runs. Loading a parser and a validator takes
 * longer than all the rest of a start. The cache may be deleted at any time, and one that is damaged is ignored.
 */
export class ParseCache<T> {
  #stored = new Map<string, Entry<T>>();
  #used = new Map<string, Entry<T>>();
  #hasChanged = false;

  /** With no `path`, nothing is kept. */
  constructor(private path: string | undefined) {
    try {
      const bytes = path && readBytes(path, MAX_CACHE_BYTES);
      if (!bytes) return;
      const { program, entries } = JSON.parse(fromUtf8(bytes));
      if (program === PROGRAM) this.#stored = new Map(entries);
    } catch { /* Every file is parsed anew. */ }
  }

  /** `parse` must give plain JSON or throw a `UserError`, and depend on nothing but the file. */
  async read(file: string, parse: (text: string) => Promise<T>): Promise<T> {
    const stamp = stampOf(file) ?? "";
    let entry = this.#stored.get(file);
    if (!entry || entry.stamp !== stamp) {
      const text = readText(file);
      if (text === undefined) throw new UserError(`${file}: it is a link to a file that does not exist`);
      entry = await parse(text).then((value): Entry<T> => ({ stamp, value }), (error) => {
        if (error instanceof UserError) return { stamp, fault: messageOf(error) };
        throw error;
      });
      this.#hasChanged ||= !!stamp;
    }
    if (stamp) this.#used.set(file, entry);
    if ("fault" in entry) throw new UserError(entry.fault);
    return entry.value;
  }

  save(): void {
    if (!this.path || !this.#hasChanged) return;
    const spare = [...this.#stored].filter(([file]) => !this.#used.has(file)).slice(0, MAX_SPARE_ENTRIES);
    const text = JSON.stringify({ program: PROGRAM, entries: [...this.#used, ...spare] });
    try {
      makePrivateFolder(parentOf(this.path));
      if (text.length <= MAX_CACHE_BYTES) writeAtomic(this.path, text, 0o600);
    } catch { /* With a read-only home folder, starts are only slower. */ }
  }
}
