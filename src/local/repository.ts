import { parentOf } from "../base/paths.ts";
import { statOrMissing } from "../config/files.ts";

/** An empty `.git` folder is the placeholder that a sandbox leaves while it runs. */
function isRoot(folder: string): boolean {
  const git = statOrMissing(`${folder}/.git`);
  if (!git?.isDirectory) return !!git;
  try {
    return [...Deno.readDirSync(`${folder}/.git`)].length > 0;
  } catch {
    return true;
  }
}

/** The folders from the repository's root down to `cwd`; outside a repository, `cwd` alone. */
export function foldersDownTo(cwd: string): string[] {
  const folders = [cwd];
  while (!isRoot(folders[0])) {
    if (folders[0] === "/") return [cwd];
    folders.unshift(parentOf(folders[0]));
  }
  return folders;
}
