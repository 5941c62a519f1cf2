import { UserError } from "../../../base/errors.ts";
import { nameOf } from "../../../base/paths.ts";
import type { Files, Scope, Tree } from "../files.ts";
import { respelled, unquoted } from "../paths.ts";
import { globMatcher, type PathMatcher } from "./glob.ts";
import type { Pace } from "./pace.ts";
import { type Visited, walk } from "./walk.ts";

const MAX_GLOB_CHARS = 1000;

/** What a file's name, a folder's name or a glob picks out in one home. */
export interface Selection {
  home: Files;
  tree: Tree;
  /** Nearest first. */
  levels: AsyncIterable<Visited[]> | Visited[][];
}

async function selectPath(home: Files, path: string, pace: Pace): Promise<Selection | undefined> {
  const tree = await home.browse(path, pace.signal);
  if (tree.entries(path)) return { home, tree, levels: walk(home, tree, path, pace) };
  const names = path.split("/");
  const entry = tree.entries(names.slice(0, -1).join("/"))?.find(({ name }) => name === nameOf(path));
  return entry && { home, tree, levels: [[{ path, names, entry }]] };
}

/** A folder that matches brings along what is in it. */
async function* matching(levels: AsyncIterable<Visited[]>, depth: number, isMatch: PathMatcher, pace: Pace) {
  const folders = new Set<string>();
  for await (const level of levels) {
    const kept: Visited[] = [];
    for (const visited of level) {
      if (pace.isDue) await pace.rest();
      const { path, names, entry } = visited;
      if (!folders.has(path.slice(0, -entry.name.length - 1)) && !isMatch(names.slice(depth))) continue;
      if (entry.isDirectory) folders.add(path);
      kept.push(visited);
    }
    yield kept;
  }
}

async function selectGlob(scope: Scope, glob: string, pace: Pace): Promise<Selection[]> {
  const split = glob.lastIndexOf("/", glob.search(/[*?[{]/)) + 1;
  const folder = scope.resolve(glob.slice(0, split) || ".");
  const isMatch = globMatcher(split ? `/${glob.slice(split)}` : glob);
  const selections: Selection[] = [];
  for (const home of scope.homes) {
    const tree = await home.browse(folder, pace.signal);
    const levels = matching(walk(home, tree, folder, pace), folder ? folder.split("/").length : 0, isMatch, pace);
    if (tree.entries(folder)) selections.push({ home, tree, levels });
  }
  return selections;
}

/** Empty if there is no such file or folder. A name that really holds a glob's signs wins over the glob. */
export async function select(scope: Scope, given: string, pace: Pace): Promise<Selection[]> {
  if (given.length > MAX_GLOB_CHARS) throw new UserError(`a path or glob may have ${MAX_GLOB_CHARS} characters`);
  const text = unquoted(given);
  const path = scope.resolve(text || ".");
  const selections: Selection[] = [];
  for (const home of scope.homes) {
    let selection = await selectPath(home, path, pace);
    const other = selection ? undefined : await respelled(scope, home, path, pace.signal);
    if (other) selection = await selectPath(home, other, pace);
    if (selection) selections.push(selection);
  }
  return selections.length || !/[*?[{]/.test(text) ? selections : selectGlob(scope, text, pace);
}
