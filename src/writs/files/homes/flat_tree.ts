import type { Entry, Tree } from "../files.ts";

/** The most files that a home on the server lists for one call. */
export const MAX_TREE_FILES = 20_000;
/** A file may lie deep below folders that hold nothing else. */
const MAX_TREE_FOLDERS = 50_000;

/** A tree made from a list of files, each with its line in `/list`. One more than the limit marks it as partial. */
export function flatTree(lines: ReadonlyMap<string, string>): Tree {
  const folders = new Map<string, Entry[]>([["", []]]);
  const add = (path: string, isFile: boolean): void => {
    const slash = path.lastIndexOf("/");
    const folder = path.slice(0, Math.max(slash, 0));
    if (!folders.has(folder)) {
      folders.set(folder, []);
      add(folder, false);
    }
    folders.get(folder)!.push({ name: path.slice(slash + 1), isFile, isDirectory: !isFile });
  };
  for (const path of lines.keys()) if (folders.size <= MAX_TREE_FOLDERS) add(path, true);
  return {
    entries: (folder) => folders.get(folder),
    describe: (path, { isFile }) => isFile ? lines.get(path) : undefined,
    isPartial: lines.size > MAX_TREE_FILES || folders.size > MAX_TREE_FOLDERS,
  };
}
