// What the MCP and A2A registries share: named entries, each of which stands or falls alone.
import * as z from "zod";
import { MAX_TIMER_MS } from "../base/async.ts";
import { UserError } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";
import { clipChars } from "../base/text.ts";
import type { JsonFile } from "../config/json.ts";
import { check, isObject } from "../config/validate.ts";

const MAX_ENTRIES = 100;
const MAX_WARNINGS_PER_ENTRY = 10;

export const NOT_AN_ADDRESS = "must be an address that starts with http:// or https://";
export const milliseconds = z.preprocess(
  (value) => typeof value === "string" && /^\d+$/.test(value.trim()) ? Number(value) : value,
  z.int().min(1).max(MAX_TIMER_MS),
);

export interface Registry<Spec> {
  specs: Spec[];
  /** Why each entry that is not among `specs` was left out. */
  faults: string[];
  /** Keys that have no effect. */
  warnings: string[];
}

export interface RegistryForm<Entry> {
  /** The keys under which a file may hold its entries. The first is arbiter's own, and wins a name. */
  sections: string[][];
  entry: z.ZodType<Entry>;
  /** Every key of an entry that deserves no warning. */
  keys: string[];
  isOff?(given: Record<string, unknown>): boolean;
}

const printable = (key: string): string => clipChars(key.replace(/\p{C}/gu, ""), 100);

/** Each entry's place in the file and its value, by name. */
function entriesOf(file: JsonFile, sections: string[][]): Map<string, [path: string[], value: unknown]> {
  const found = sections.map((path) => ({
    path,
    value: path.reduce((outer, key) => isObject(outer) ? outer[key] : undefined, file.value),
  })).filter(({ value }) => value !== undefined && value !== null);
  if (!found.length && (!isObject(file.value) || Object.keys(file.value).length)) {
    const top = sections[0].join(".");
    throw new UserError(`${file.locate([])}: ${top} is required; write {"${top}": {"<name>": {…}}}`);
  }
  const entries = new Map(
    found.reverse().flatMap(({ path, value }) => {
      if (!isObject(value)) throw new UserError(`${file.locate(path)}: ${path.join(".")} must be an object`);
      return Object.entries(value).filter(([, entry]) => entry !== null)
        .map(([name, entry]): [string, [string[], unknown]] => [name.trim(), [[...path, name], entry]]);
    }),
  );
  if (entries.size > MAX_ENTRIES) throw new UserError(`${file.locate([])}: at most ${MAX_ENTRIES} entries are allowed`);
  return entries;
}

/** Throws only for a fault of the whole file. */
export function readRegistry<Entry, Spec>(
  file: JsonFile,
  form: RegistryForm<Entry>,
  toSpec: (name: string, entry: Entry) => Spec,
): Registry<Spec> {
  const registry: Registry<Spec> = { specs: [], faults: [], warnings: [] };
  for (const [name, [path, given]] of entriesOf(file, form.sections)) {
    if (isObject(given) && form.isOff?.(given)) continue;
    const label = printable(path.join("."));
    const checked = /^\P{C}{1,64}$/u.test(name)
      ? check(form.entry, given, label)
      : { ok: false as const, field: [], message: `${label} needs a name of 1 to 64 printable characters` };
    if (checked.ok) registry.specs.push(toSpec(name, checked.value));
    else {
      const { field, message } = checked;
      const fault = field.length ? `${label}.${message}` : message;
      registry.faults.push(`${file.locate([...path, ...field])}: ${fault}; that entry is off`);
    }
    const unknownKeys = Object.keys(isObject(given) ? given : {}).filter((key) => !form.keys.includes(key));
    for (const key of unknownKeys.slice(0, MAX_WARNINGS_PER_ENTRY)) {
      const field = `${label}.${printable(key)}`;
      registry.warnings.push(`${file.locate([...path, key])}: ${field} is ignored${suggest(key, form.keys)}`);
    }
  }
  return registry;
}
