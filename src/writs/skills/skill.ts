import { always, type Writ } from "../../agent/writ.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { clipChars, firstWord, KB } from "../../base/text.ts";
import { readText } from "../../config/files.ts";
import { splitFrontMatter } from "../../config/front_matter.ts";
import { fileOfSkill, type Skill, SKILL_FILE, skillLine, type Skills } from "./skills.ts";

const MAX_LISTED_FILES = 100;
const MAX_LISTED_FOLDERS = 100;

interface Input {
  name?: string;
  file?: string;
}

/** The nearest of a skill's other files. Links to folders are not followed. */
function otherFiles({ folder }: Skill): string[] {
  const files: string[] = [];
  const prefixes = [""];
  for (const prefix of prefixes) {
    for (const { name, isDirectory } of Deno.readDirSync(`${folder}/${prefix}`)) {
      if (name.startsWith(".") || name === "node_modules" || (!prefix && /^skill\.md$/i.test(name))) continue;
      if (!isDirectory) files.push(prefix + name);
      else if (prefixes.length < MAX_LISTED_FOLDERS) prefixes.push(`${prefix}${name}/`);
      if (files.length === MAX_LISTED_FILES) return [...files.sort(), "…"];
    }
  }
  return files.sort();
}

function readFile(skill: Skill, name: string): string {
  const path = fileOfSkill(skill.folder, name);
  if (path) return readText(path) ?? "";
  const files = otherFiles(skill).join(", ") || "none";
  throw new UserError(`the skill ${skill.name} has no file "${clipChars(name, 200)}"; its files are: ${files}`);
}

function instructions(skill: Skill, showsFolder: boolean): string {
  const main = fileOfSkill(skill.folder, SKILL_FILE) ? SKILL_FILE : SKILL_FILE.toLowerCase();
  const { body } = splitFrontMatter(main, readFile(skill, main));
  const files = otherFiles(skill);
  const place = showsFolder ? ` in ${skill.folder}` : "";
  const listing = `[Its files${place}, which /skill ${skill.name} <file> reads: ${files.join(", ")}]`;
  return [body || skill.description, ...files.length ? [listing] : []].join("\n\n");
}

/** With `showsFolder`, the agent is told where a skill is, so that its commands can run the skill's scripts. */
export function skillWrit(skills: Skills, { showsFolder = false } = {}): Writ<Input> {
  const isOffered = skills.all.length > 0;
  return {
    verb: "skill",
    grantedBy: "always",
    usage: isOffered ? "/skill <name> [file] - read a skill, or one of its files" : undefined,
    help: `/skill [name] [file]
The instructions of a skill, or a text file of its folder. With no name, it lists every skill. A skill gives you no \
further commands.`,
    input: {
      description: "Read a skill's instructions, or one of its files. With no name, list the skills.",
      schema: { type: "object", properties: { name: { type: "string" }, file: { type: "string" } }, required: [] },
      fromText({ args }) {
        const [name, file] = firstWord(args);
        return { name, file: file.trim().replace(/^(["'`])(.*)\1$/, "$2") };
      },
      toText: ({ name = "", file = "" }) => ({ args: `${name} ${file}`.trim() }),
    },
    maxBytes: 64 * KB,
    isRepeatable: always,
    run({ name, file }) {
      if (!isOffered) return "ERR: no skills are installed";
      if (!name) return { ok: true, body: skills.listed.map((skill) => skillLine(skill)).join("\n") };
      const skill = skills.find(name);
      if (!skill) {
        const hint = suggest(name, skills.listed.map((skill) => skill.name));
        return `ERR: there is no skill "${clipChars(name, 100)}"${hint}; /skill lists them`;
      }
      try {
        return { ok: true, body: file ? readFile(skill, file) : instructions(skill, showsFolder) };
      } catch (error) {
        // A tenant is not told the server's paths.
        return `ERR: ${messageOf(error).replaceAll(skill.folder, skill.name)}`;
      }
    },
  };
}
