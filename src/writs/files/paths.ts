// From a path as a model writes it to the file that it means.
import { UserError } from "../../base/errors.ts";
import { nameOf } from "../../base/paths.ts";
import { type Files, type FoundFile, join, type Scope } from "./files.ts";
import { Pace } from "./search/pace.ts";
import { walk } from "./search/walk.ts";
import { nearestNames } from "./text/similar.ts";

const MAX_PATH_CHARS = 4096;
const NEIGHBOURS = 5;
/** How many entries are looked through for a missing file's name. */
const MAX_SEARCHED = 5000;
/** Frameworks have real names such as `$id.tsx` and `Outer$Inner.class`, which this leaves alone. */
const VARIABLE = /\$(?:[A-Z_][A-Z\d_]*(?![A-Za-z\d_])|[{(])|^\$[a-z]\w*(?=\/|$)/;

export const unquoted = (text: string): string => text.replace(/^(["'`])(.*)\1$/s, "$2");

const folded = (name: string): string => name.normalize("NFC").replace(/\p{Zs}/gu, " ");

/** The path that differs from `path` only in Unicode form or kinds of space, as far as its folders exist. */
export async function respelled(
  scope: Scope,
  home: Files,
  path: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (/^[!-~]*$/.test(path)) return undefined;
  const tree = await home.browse("", signal);
  let found = "";
  for (const name of path.split("/")) {
    const alike = tree.entries(found)?.filter((entry) => folded(entry.name) === folded(name)) ?? [];
    found = scope.resolve(`./${join(found, alike.length === 1 ? alike[0].name : name)}`);
  }
  return found === path ? undefined : found;
}

/** `Scope.resolve` for the path of a file. */
export function resolveFile(scope: Scope, given: string): string {
  if (!given) throw new UserError("a path is required");
  if (given.length > MAX_PATH_CHARS) throw new UserError(`a path may have ${MAX_PATH_CHARS} characters`);
  const path = scope.resolve(given);
  if (!path) throw new UserError(`${given} is a folder; /list shows what is in it`);
  return path;
}

/** The file at `path` in one home, or the path that a new file would get there. */
export async function lookIn(
  scope: Scope,
  home: Files,
  path: string,
  signal: AbortSignal,
): Promise<{ path: string; bytes?: FoundFile["bytes"] }> {
  const bytes = await home.read(path, signal);
  const other = bytes ? undefined : await respelled(scope, home, path, signal);
  return other ? { path: other, bytes: await home.read(other, signal) } : { path, bytes };
}

export async function findFile(scope: Scope, given: string, signal: AbortSignal): Promise<FoundFile | undefined> {
  const referred = await scope.byReference?.(given);
  if (referred) return referred;
  const wanted = resolveFile(scope, given);
  for (const home of scope.homes) {
    const { path, bytes } = await lookIn(scope, home, wanted, signal);
    if (bytes) return { home, path, bytes };
  }
}

/** Throws if a path that names no file holds a variable, unless that is the real name of one of its folders. */
export async function refuseVariable(scope: Scope, given: string, signal: AbortSignal): Promise<void> {
  const at = given.search(VARIABLE);
  if (at < 0) return;
  const end = given.indexOf("/", at);
  const folder = scope.resolve(end < 0 ? given : given.slice(0, end));
  for (const home of scope.homes) if ((await home.browse(folder, signal)).entries(folder)) return;
  throw new UserError(`${given} names nothing: variables are not expanded in a path, so write it out`);
}

/** Files of that name elsewhere, then the names most like it in the deepest of its folders that exists. */
async function neighbours(home: Files, path: string, signal: AbortSignal): Promise<string[]> {
  const tree = await home.browse("", signal);
  const found: string[] = [];
  let searched = 0;
  for await (const level of walk(home, tree, "", new Pace(signal))) {
    found.push(...level.filter(({ entry }) => entry.name === nameOf(path)).slice(0, 3).map((each) => each.path));
    if (found.length || (searched += level.length) > MAX_SEARCHED) break;
  }
  const names = path.split("/");
  let wanted = names.pop()!;
  while (names.length && !tree.entries(names.join("/"))) wanted = names.pop()!;
  const folder = names.join("/");
  const there = tree.entries(folder)?.map(({ name, isDirectory }) => isDirectory ? `${name}/` : name) ?? [];
  return [...found, ...nearestNames(wanted, there, NEIGHBOURS).map((name) => join(folder, name))];
}

/** The error for a path that names nothing. */
export async function missing(scope: Scope, given: string, signal: AbortSignal, kind = "file"): Promise<UserError> {
  await refuseVariable(scope, given, signal);
  const near = new Set<string>();
  for (const home of scope.homes) {
    for (const path of await neighbours(home, scope.resolve(given), signal)) near.add(path);
  }
  return new UserError(
    `no ${kind} ${given}; ${near.size ? `nearest: ${[...near].join(", ")}` : "/list shows what there is"}`,
  );
}
