import { decodeText } from "../../../config/decode.ts";
import { type Entry, type Files, join, type Tree } from "../files.ts";
import { Ignores } from "./ignores.ts";
import type { Pace } from "./pace.ts";

/** These are entered only when they are named. */
export const UNLISTED_FOLDERS: readonly string[] = [".git", "node_modules", ".venv", "__pycache__"];
const FOLDERS_AT_ONCE = 200;
/** Looking at the clock costs about as much as an entry does. */
const ENTRIES_PER_LOOK = 8;
const IGNORE_FILE = ".gitignore";

export interface Visited {
  path: string;
  /** The parts of `path`. */
  names: readonly string[];
  entry: Entry;
}

interface Folder {
  path: string;
  ignores: Ignores;
}

const namesOf = (path: string): string[] => path ? path.split("/") : [];

/** The texts of those folders' ignore files, by folder. */
async function ignoreFiles(home: Files, folders: string[], { signal }: Pace): Promise<Map<string, string>> {
  const texts = new Map<string, string>();
  let i = 0;
  for await (const { bytes } of home.readEach(folders.map((folder) => join(folder, IGNORE_FILE)), signal)) {
    const folder = folders[i++];
    if (bytes) texts.set(folder, decodeText(bytes.subarray(0, 1 << 17)).text);
  }
  return texts;
}

function withOwn(ignores: Ignores, folder: string, text: string | undefined): Ignores {
  const depth = namesOf(folder).length;
  return text === undefined ? ignores : ignores.with(text, (names) => depth ? names.slice(depth) : names);
}

/** The rules from above a folder. Whoever names an ignored folder wants to see inside it, so none hold there. */
async function ignoresAbove(home: Files, tree: Tree, start: string, pace: Pace): Promise<Ignores> {
  let ignores = Ignores.NONE;
  for (const { text, prefix } of tree.outerIgnores?.() ?? []) {
    const above = namesOf(prefix);
    const outer = ignores.with(text, (names) => above.length ? [...above, ...names] : names);
    if (!above.length || !outer.has([], true)) ignores = outer;
  }
  const names = namesOf(start);
  const folders = names.map((_, i) => names.slice(0, i).join("/"));
  const texts = await ignoreFiles(home, folders, pace);
  for (const [i, folder] of folders.entries()) {
    ignores = withOwn(ignores, folder, texts.get(folder));
    if (ignores.has(names.slice(0, i + 1), true)) return Ignores.NONE;
  }
  return ignores;
}

/**
 * What is below `start` and not ignored, nearest first and some folders at a time, so that a large tree is cut at
 * its depths and not after its first folder. Symbolic links are not followed.
 */
export async function* walk(home: Files, tree: Tree, start: string, pace: Pace): AsyncGenerator<Visited[]> {
  const queue: Folder[] = [{ path: start, ignores: await ignoresAbove(home, tree, start, pace) }];
  let count = 0;
  while (queue.length) {
    const opened: (Folder & { entries: Entry[] })[] = [];
    for (const folder of queue.splice(0, FOLDERS_AT_ONCE)) {
      opened.push({ ...folder, entries: tree.entries(folder.path) ?? [] });
      if (pace.isDue) await pace.rest();
    }
    const ruled = opened.filter(({ entries }) => entries.some(({ name, isFile }) => isFile && name === IGNORE_FILE));
    const texts = await ignoreFiles(home, ruled.map(({ path }) => path), pace);
    const visited: Visited[] = [];
    for (const { path: folder, ignores: outer, entries } of opened) {
      const ignores = withOwn(outer, folder, texts.get(folder));
      const above = namesOf(folder);
      for (const entry of entries.sort((a, b) => a.name < b.name ? -1 : 1)) {
        if (++count % ENTRIES_PER_LOOK === 0 && pace.isDue) await pace.rest();
        const path = join(folder, entry.name);
        const names = [...above, entry.name];
        if (ignores.has(names, entry.isDirectory)) continue;
        visited.push({ path, names, entry });
        if (entry.isDirectory && !UNLISTED_FOLDERS.includes(entry.name)) queue.push({ path, ignores });
      }
    }
    yield visited;
  }
}
