// Takes files back to what they held before a turn, or forward again.
import { messageOf } from "../../base/errors.ts";
import { parentOf } from "../../base/paths.ts";
import { isMissing, readBytes } from "../../config/files.ts";
import { isSame } from "../../writs/files/files.ts";
import { replaceFile } from "../../writs/files/homes/replace.ts";
import type { Change } from "./conversation.ts";
import { digestOf, type FileVersions, MAX_VERSIONS_BYTES } from "./versions.ts";

const CHANGED = "it has changed since";

/** For each file, its changes with every unbroken run joined into one. Something else changed it between two runs. */
export function joinChanges(changes: readonly Change[]): Map<string, Change[]> {
  const byPath = new Map<string, Change[]>();
  for (const change of changes) {
    const runs = byPath.get(change.path) ?? [];
    const last = runs.at(-1);
    if (last && last.after === change.before) last.after = change.after;
    else runs.push({ ...change });
    byPath.set(change.path, runs);
  }
  return byPath;
}

/** Whether a link now stands in for the file or one of its folders, so that a write would land elsewhere. */
function isRedirected(path: string): boolean {
  try {
    return Deno.lstatSync(path).isSymlink || Deno.realPathSync(path) !== path;
  } catch (error) {
    if (!isMissing(error)) throw error;
    return isRedirected(parentOf(path));
  }
}

/** A missing digest stands for a missing file. Returns why the file is left alone, if it is. */
async function replace(versions: FileVersions, path: string, from?: string, to?: string): Promise<string | undefined> {
  const wanted = to === undefined ? undefined : await versions.get(to);
  const current = readBytes(path, MAX_VERSIONS_BYTES);
  const digest = current && await digestOf(current);
  if (digest === to) return undefined;
  // Read again, so that no wait lies between the last look and the write.
  if (digest !== from || isRedirected(path) || !isSame(current, readBytes(path, MAX_VERSIONS_BYTES))) return CHANGED;
  if (to === undefined) return void Deno.removeSync(path);
  if (!wanted) return "that version of it is no longer kept";
  replaceFile(path, wanted);
}

/** Returns each file with the reason for which it was left alone, if there is one. */
export async function restoreFiles(
  versions: FileVersions,
  changes: readonly Change[],
  direction: "undo" | "redo",
): Promise<Map<string, string | undefined>> {
  const outcomes = new Map<string, string | undefined>();
  for (const [path, [{ before, after }, ...later]] of joinChanges(changes)) {
    const [from, to] = direction === "undo" ? [after, before] : [before, after];
    if (later.length) outcomes.set(path, "something else changed it during the turn");
    else outcomes.set(path, await replace(versions, path, from, to).catch(messageOf));
  }
  return outcomes;
}
