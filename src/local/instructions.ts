import { resolvePath } from "../base/paths.ts";
import { KB } from "../base/text.ts";
import { foldersDownTo, readProse } from "../config/files.ts";

const MAX_INSTRUCTIONS_BYTES = 256 * KB;

/** The `AGENTS.md` files that apply in a folder, as a section of the system prompt. */
export async function projectInstructions(cwd: string): Promise<string> {
  const sections: string[] = [];
  for (const folder of foldersDownTo(cwd)) {
    const path = resolvePath(folder, "AGENTS.md");
    const text = (await readProse(path, MAX_INSTRUCTIONS_BYTES))?.trim();
    if (text) sections.push(`# Project instructions from ${path}\n${text}`);
  }
  return sections.join("\n\n");
}
