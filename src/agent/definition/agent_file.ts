import { suggest } from "../../base/suggest.ts";
import { JsonFile } from "../../config/json.ts";
import { isObject } from "../../config/validate.ts";
import { BREVITIES, keywordIn, MODES } from "./agent.ts";
import { capabilityVerb } from "./capabilities.ts";
import { advisorSchema, type Constitution, constitutionSchema, memorySchema } from "./constitution.ts";

/** What the HTTP API adds to a definition, so that its answer can be saved as a file. */
const IGNORED_KEYS = ["id", "$schema", "builtin", "created_at", "updated_at"];

export interface AgentFile {
  constitution: Constitution;
  warnings: string[];
}

/** Throws a `UserError` that names the file, line and field of the first fault. */
export function parseAgentFile(path: string, text: string, verbs: readonly string[]): AgentFile {
  const file = new JsonFile(path, text);
  const constitution = file.validate(constitutionSchema);
  const warnings: string[] = [];
  const checkKeys = (value: unknown, known: string[], at: string[]): void => {
    for (const key of isObject(value) ? Object.keys(value) : []) {
      if (known.includes(key) || IGNORED_KEYS.includes(key)) continue;
      warnings.push(`${file.locate([...at, key])}: unknown key "${key}"${suggest(key, known)}`);
    }
  };
  const written = file.value as Record<string, unknown>;
  checkKeys(written, Object.keys(constitutionSchema.shape), []);
  checkKeys(written.advisor, Object.keys(advisorSchema.shape), ["advisor"]);
  checkKeys(written.memory, Object.keys(memorySchema.shape), ["memory"]);
  for (const [field, known] of [["brevity", BREVITIES], ["mode", MODES]] as const) {
    const value = constitution[field];
    if (!value || keywordIn<string>(known, value)) continue;
    warnings.push(`${file.locate([field])}: unknown ${field} "${value}"; use one of ${known.join(", ")}`);
  }
  constitution.capabilities?.forEach((capability, i) => {
    const verb = capabilityVerb(capability);
    if (verbs.includes(verb)) return;
    const nearest = suggest(`/${verb}`, verbs.map((known) => `/${known}`));
    warnings.push(`${file.locate(["capabilities", i])}: unknown capability "${capability}"${nearest}`);
  });
  return { constitution, warnings };
}
