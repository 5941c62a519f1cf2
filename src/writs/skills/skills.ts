import { messageOf, UserError } from "../../base/errors.ts";
import { isInside, nameOf } from "../../base/paths.ts";
import { clipChars } from "../../base/text.ts";
import { statOrMissing } from "../../config/files.ts";
import { ParseCache } from "../../config/parse_cache.ts";
import { namesIn, realPathOf, refuseLinkOut, type SourceFolder } from "../../config/source_folder.ts";
import type { SkillFile } from "./skill_file.ts";

export const SKILL_FILE = "SKILL.md";
/** The most that the list of skills adds to a prompt. */
const MAX_LIST_CHARS = 8000;
/** Descriptions are cut to the first of these lengths at which the list fits. */
const DESCRIPTION_CHARS = [1024, 500, 250, 120];

export interface Skill extends SkillFile {
  name: string;
  /** A real path. */
  folder: string;
}

export const skillLine = ({ name, description }: Skill, chars = Infinity): string =>
  `${name}: ${clipChars(description, chars)}`;

/** The real path of a skill's file, or `undefined` if there is none. No `..` or link leads out of its folder. */
export function fileOfSkill(folder: string, name: string): string | undefined {
  const path = realPathOf(`${folder}/${name}`);
  return path && isInside(folder, path) ? path : undefined;
}

/** Folders of instructions that an agent reads when a task calls for one, in the format of agentskills.io. */
export class Skills {
  /** Why a folder gave no skill. It stops nothing else. */
  readonly warnings: string[] = [];
  #skills = new Map<string, Skill>();

  /** Of two skills with one name, the earlier folder's is used. `cachePath` is the file of a `ParseCache`. */
  static async load(folders: readonly SourceFolder[], cachePath?: string): Promise<Skills> {
    const skills = new Skills();
    const warn = (error: unknown): void => void skills.warnings.push(messageOf(error));
    let cache: ParseCache<SkillFile> | undefined;
    for (const folder of folders) {
      for (const name of await Promise.try(namesIn, folder).catch(warn) ?? []) {
        await skills.#add(folder, `${folder.path}/${name}`, cache ??= new ParseCache(cachePath)).catch(warn);
      }
    }
    cache?.save();
    return skills;
  }

  get all(): Skill[] {
    return [...this.#skills.values()];
  }

  get listed(): Skill[] {
    return this.all.filter(({ isUnlisted }) => !isUnlisted);
  }

  find(name: string): Skill | undefined {
    return this.#skills.get(name.toLowerCase()) ?? this.all.find(({ folder }) => nameOf(folder) === name);
  }

  /** The section of the system prompt, or `""`. */
  get prompt(): string {
    const { listed } = this;
    if (!listed.length) return "";
    const linesAt = (chars: number): string[] => listed.map((skill) => skillLine(skill, chars));
    const chars = DESCRIPTION_CHARS.find((chars) => linesAt(chars).join("\n").length < MAX_LIST_CHARS);
    let room = MAX_LIST_CHARS;
    const lines = linesAt(chars ?? DESCRIPTION_CHARS.at(-1)!).filter((line) => (room -= line.length + 1) >= 0);
    if (lines.length < listed.length) lines.push(`… and ${listed.length - lines.length} more: /skill lists them`);
    return `# Skills\nWhen one fits the task, first read it with /skill <name>, and follow it.\n${lines.join("\n")}`;
  }

  async #add(source: SourceFolder, path: string, cache: ParseCache<SkillFile>): Promise<void> {
    refuseLinkOut(source, path);
    const folder = realPathOf(path);
    const file = folder && (fileOfSkill(folder, SKILL_FILE) ?? fileOfSkill(folder, SKILL_FILE.toLowerCase()));
    if (!file) {
      if (/^(readme|licen[cs]e)\b/i.test(nameOf(path)) && statOrMissing(path)?.isFile) return;
      throw new UserError(`${path}: ignored, since a skill is a folder that holds its own ${SKILL_FILE}`);
    }
    const parsed = await cache.read(file, async (text) => (await import("./skill_file.ts")).parseSkillFile(file, text));
    const name = parsed.name ?? nameOf(path).replace(/\s+/g, "-");
    const earlier = this.#skills.get(name.toLowerCase());
    if (!earlier) this.#skills.set(name.toLowerCase(), { ...parsed, name, folder });
    // Installers link one skill into the folders of several tools.
    else if (earlier.folder !== folder) {
      throw new UserError(`${path}: ignored, since ${earlier.folder} is also named ${name}; rename one`);
    }
  }
}
