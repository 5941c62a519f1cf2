import { UserError } from "../../base/errors.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import { splitFrontMatter } from "../../config/front_matter.ts";
import { isObject } from "../../config/validate.ts";
import { YamlFile } from "../../config/yaml.ts";

/** The limit that agentskills.io sets. */
const MAX_DESCRIPTION_CHARS = 1024;

export interface SkillFile {
  /** Absent if the front matter gives none that can be typed as one word. */
  name?: string;
  description: string;
  /** Its author wants it used only when a person asks for it by name. */
  isUnlisted: boolean;
}

/** Reads the front matter of a `SKILL.md`. Other keys are for other tools: `allowed-tools` grants nothing here. */
export function parseSkillFile(path: string, text: string): SkillFile {
  const file = new YamlFile(path, splitFrontMatter(path, text).head ?? "");
  const entries = isObject(file.value) ? Object.entries(file.value) : [];
  const field = (name: string): unknown => entries.find(([key]) => key.toLowerCase() === name)?.[1];
  const [name, description] = [field("name"), field("description")];
  if (typeof description !== "string" || !description.trim()) {
    const fix = "start the file with a line ---, a line description: <what it does and when to use it>, and a line ---";
    throw new UserError(`${file.locate(["description"])}: a skill needs a description; ${fix}`);
  }
  return {
    name: typeof name === "string" && /^[\p{L}\p{N}_.:-]{1,64}$/u.test(name) ? name : undefined,
    description: clipChars(oneLine(description), MAX_DESCRIPTION_CHARS),
    isUnlisted: field("disable-model-invocation") === true,
  };
}
