import { parentOf, resolvePath } from "../base/paths.ts";
import { KB } from "../base/text.ts";
import { readText, statOrMissing } from "../config/files.ts";

const MAX_INSTRUCTIONS_BYTES = 256 * KB;

/** The folders from the repository's root down to `cwd`; outside a repository, `cwd` alone. */
function foldersDownTo(cwd: string): string[] {
  const folders = [cwd];
  while (!statOrMissing(`${folders[0]}/.git`)) {
    if (folders[0] === "/") return [cwd];
    folders.unshift(parentOf(folders[0]));
  }
  return folders;
}

/** The `AGENTS.md` files that apply in a folder, as a section of the system prompt. */
export function projectInstructions(cwd: string): string {
  return foldersDownTo(cwd).flatMap((folder) => {
    const path = resolvePath(folder, "AGENTS.md");
    const text = readText(path, MAX_INSTRUCTIONS_BYTES)?.trim();
    return text ? [`# Project instructions from ${path}\n${text}`] : [];
  }).join("\n\n");
}
