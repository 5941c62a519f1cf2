import { sleep } from "../../base/async.ts";
import { nameOf } from "../../base/paths.ts";
import { MB } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";
import { Ignores } from "../../writs/files/search/ignores.ts";
import { UNLISTED_FOLDERS } from "../../writs/files/search/walk.ts";

const MAX_PATHS = 300_000;
const MAX_OFFERED = 50;
/** How many paths are read or compared before keys get their turn. */
const READ_BATCH = 500;
const MATCH_BATCH = 10_000;
/** A listing is used again for this long, or for ten times what it took to make. */
const FRESH_MS = 3000;

/** The folder's paths, nearest first and without what Git ignores. Both listing and matching run between keys. */
export class FileIndex {
  #paths: string[] = [];
  #isListing = false;
  #staleAt = 0;

  constructor(private root: string, private signal: AbortSignal) {}

  /** The best paths that hold `typed`, again whenever there are better ones. A folder's ends with a slash. */
  async *matching(typed: string, isWanted: () => boolean): AsyncGenerator<string[]> {
    if (!this.#isListing && performance.now() >= this.#staleAt) this.#list();
    const paths = this.#paths;
    const wanted = typed.replace(/^\.\//, "").toLowerCase();
    const [starting, holding]: string[][] = [[], []];
    const hasMore = (next: number): boolean => next < paths.length || this.#isListing;
    for (let next = 0, shown = 0; isWanted();) {
      for (const end = Math.min(paths.length, next + MATCH_BATCH); next < end; next++) {
        const path = paths[next].toLowerCase();
        if (!path.includes(wanted) || path === wanted) continue;
        const rank = path.startsWith(wanted) || nameOf(path.replace(/\/$/, "")).startsWith(wanted) ? starting : holding;
        if (rank.length < MAX_OFFERED) rank.push(paths[next]);
      }
      const isLast = starting.length === MAX_OFFERED || !hasMore(next);
      if (isLast || starting.length + holding.length > shown) yield [...starting, ...holding].slice(0, MAX_OFFERED);
      if (isLast) return;
      shown = starting.length + holding.length;
      await sleep(next < paths.length ? 0 : 20);
    }
  }

  async #list(): Promise<void> {
    const began = performance.now();
    const paths: string[] = this.#paths = [];
    this.#isListing = true;
    const folders = [{ names: [] as string[], ignores: Ignores.NONE }];
    for (const { names, ignores: outer } of folders) {
      if (paths.length >= MAX_PATHS || this.signal.aborted) break;
      const folder = [this.root, ...names].join("/");
      const ignores = await withOwnRules(outer, folder, names.length);
      for await (const { name, isDirectory } of entriesOf(folder)) {
        const own = [...names, name];
        if (paths.length >= MAX_PATHS || this.signal.aborted) break;
        if (UNLISTED_FOLDERS.includes(name) || ignores.has(own, isDirectory)) continue;
        paths.push(own.join("/") + (isDirectory ? "/" : ""));
        if (isDirectory) folders.push({ names: own, ignores });
      }
    }
    this.#isListing = false;
    this.#staleAt = performance.now() + Math.max(FRESH_MS, 10 * (performance.now() - began));
  }
}

async function withOwnRules(outer: Ignores, folder: string, depth: number): Promise<Ignores> {
  try {
    const path = `${folder}/.gitignore`;
    const { isFile, size } = await Deno.stat(path);
    return isFile && size < MB
      ? outer.with(decodeText(await Deno.readFile(path)).text, (names) => names.slice(depth))
      : outer;
  } catch {
    return outer;
  }
}

/** Each batch is sorted, which for all but huge folders is the whole. A folder that cannot be read is empty. */
async function* entriesOf(folder: string): AsyncGenerator<Deno.DirEntry> {
  const batch: Deno.DirEntry[] = [];
  const sorted = (): Deno.DirEntry[] => batch.splice(0).sort((a, b) => a.name < b.name ? -1 : 1);
  try {
    for await (const entry of Deno.readDir(folder)) {
      if (batch.push(entry) < READ_BATCH) continue;
      yield* sorted();
      await sleep(0);
    }
  } catch { /* What was read is still offered. */ }
  yield* sorted();
}
