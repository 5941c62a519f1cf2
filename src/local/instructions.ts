import { UserError } from "../base/errors.ts";
import { isInside, resolvePath } from "../base/paths.ts";
import { KB } from "../base/text.ts";
import { foldersDownTo, readProse } from "../config/files.ts";

const MAX_INSTRUCTIONS_BYTES = 256 * KB;

/** People link the file to notes of their own. A stranger's repository could link it to a key, to have that sent. */
function checkLink(root: string, path: string): void {
  const target = Deno.realPathSync(path);
  if (isInside(root, target)) return;
  if (/\.(md|mdc|markdown)$/i.test(target) && !target.includes("/.arbiter/memory/")) return;
  throw new UserError(`${path} is a link out of the repository, to ${target}; put a copy there instead`);
}

/** The `AGENTS.md` files that apply in a folder, as a section of the system prompt. */
export async function projectInstructions(cwd: string): Promise<string> {
  const sections: string[] = [];
  const folders = foldersDownTo(cwd);
  for (const folder of folders) {
    const path = resolvePath(folder, "AGENTS.md");
    const text = (await readProse(path, MAX_INSTRUCTIONS_BYTES))?.trim();
    if (!text) continue;
    checkLink(folders[0], path);
    sections.push(`# Project instructions from ${path}\n${text}`);
  }
  return sections.join("\n\n");
}
