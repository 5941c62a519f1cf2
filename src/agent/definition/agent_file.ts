import { UserError } from "../../base/errors.ts";
import { lineAt } from "../../config/decode.ts";
import { splitFrontMatter } from "../../config/front_matter.ts";
import { JsonFile } from "../../config/json.ts";
import { check, fieldName, isObject } from "../../config/validate.ts";
import { type Constitution, constitutionSchema } from "./constitution.ts";
import { meaningOf, Translation } from "./translate/translate.ts";

/** A limit on tools among a file's first lines, in front matter that lacks its opening line. */
const STRAY_LIMIT = /^(?:[^\n]*\n){0,15}?(?=(?:(?:dis)?allowed[-_]?)?(?:tools|capabilities|approve) *[:=])/;

export interface AgentFile {
  constitution: Constitution;
  warnings: string[];
}

interface Written {
  value: unknown;
  locate(field: readonly PropertyKey[]): string;
}

async function readYaml(path: string, text: string): Promise<Written> {
  const file = new (await import("../../config/yaml.ts")).YamlFile(path, text);
  const { value } = file;
  // Elsewhere a blank value counts as absent, but a blank `tools:` must not grant everything.
  for (const key of isObject(value) ? Object.keys(value) : []) {
    if (meaningOf(key) === "tools") (value as Record<string, unknown>)[key] ??= [];
  }
  return file;
}

async function read(path: string, text: string): Promise<[Written, body?: string]> {
  if (/\.ya?ml$/i.test(path)) return [await readYaml(path, text)];
  if (!/\.md$/i.test(path)) return [new JsonFile(path, text)];
  const { head, body } = splitFrontMatter(path, text);
  if (head !== undefined) return [await readYaml(path, head), body];
  const before = text.match(STRAY_LIMIT)?.[0];
  if (before === undefined) return [{ value: {}, locate: () => `${path}:1` }, body];
  const fix = "put it in YAML front matter, between two lines --- at the very top of the file";
  throw new UserError(`${path}:${lineAt(text, before.length)}: this setting would be read as prose; ${fix}`);
}

/** The format follows from the path. Throws a `UserError` that names the file, line and field of the first fault. */
export async function parseAgentFile(path: string, text: string, verbs: readonly string[]): Promise<AgentFile> {
  if (!text.trim()) {
    throw new UserError(`${path}:1: the file is empty; write ${/\.md$/i.test(path) ? "a prompt" : "at least {}"}`);
  }
  const [file, body] = await read(path, text);
  if (!isObject(file.value)) throw new UserError(`${path}:1: the file must be an object of keys and values`);
  const translation = new Translation(file.value, verbs);
  const { fields, remarks: { firstFault, warnings } } = translation;
  if (firstFault) {
    const { field, text } = firstFault;
    throw new UserError(`${file.locate(field)}: ${fieldName(field) || "the file"} ${text}`);
  }
  if (body) fields.prompt = typeof fields.prompt === "string" ? `${fields.prompt}\n\n${body}` : fields.prompt ?? body;
  const result = check(constitutionSchema, fields, "the file");
  if (!result.ok) throw new UserError(`${file.locate(translation.asWritten(result.field))}: ${result.message}`);
  return { constitution: result.value, warnings: warnings.map(({ field, text }) => `${file.locate(field)}: ${text}`) };
}
