import type * as z from "zod";

export const MAX_JSON_DEPTH = 64;

/** Checks JSON text before it is parsed, so that no later walk of the value can overflow the stack. */
export function nestsTooDeep(json: string): boolean {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < json.length; i++) {
    const char = json[i];
    if (inString) {
      if (char === "\\") i++;
      else if (char === '"' || char === "\n") inString = false;
    } else if (char === '"') inString = true;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!isObject(value)) return value;
  const present = Object.entries(value).filter(([, item]) => item !== null);
  return Object.fromEntries(present.map(([key, item]) => [key, withoutNulls(item)]));
}

const TYPE_NAMES: Record<string, string> = {
  int: "a whole number",
  boolean: "true or false",
  array: "an array",
  object: "an object",
  record: "an object",
};

/** Zod's issues as the ends of sentences that start with the field's name. A schema's own message wins. */
function explain(issue: z.core.$ZodRawIssue): string {
  const units: Record<string, string> = { string: " characters", array: " items" };
  switch (issue.code) {
    case "invalid_type":
      if (issue.input === undefined) return "is required";
      return `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}`;
    case "too_small":
      if (issue.origin in units && issue.minimum === 1) return "must not be empty";
      return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}${units[issue.origin] ?? ""}`;
    case "too_big":
      return `must be ${issue.inclusive ? "at most" : "below"} ${issue.maximum}${units[issue.origin] ?? ""}`;
    case "invalid_value":
      return `must be one of ${issue.values.join(", ")}`;
    case "invalid_key":
      return issue.issues[0].message;
    default:
      return issue.input === undefined ? "is required" : "is not valid";
  }
}

type Field = PropertyKey[];

/** Of a union's branches, the one that accepted the value's type has the telling complaint. */
function innermost(issue: z.core.$ZodIssue): { field: Field; message: string } {
  const branch = issue.code === "invalid_union" &&
    issue.errors.find(([first]) => first.path.length > 0 || first.code !== "invalid_type");
  if (!branch) return { field: issue.path, message: issue.message };
  const inner = innermost(branch[0]);
  return { field: [...issue.path, ...inner.field], message: inner.message };
}

/** Such as `advisor.model` or `rules[2]`. */
export function fieldName(field: Field): string {
  return field.map((key, i) => typeof key === "number" ? `[${key}]` : `${i ? "." : ""}${String(key)}`).join("");
}

export type Checked<T> = { ok: true; value: T } | { ok: false; field: Field; message: string };

/** Validates parsed JSON, in which a null field counts as absent. `whole` names the value itself in a message. */
export function check<T>(schema: z.ZodType<T>, value: unknown, whole: string): Checked<T> {
  const result = schema.safeParse(withoutNulls(value), { error: explain });
  if (result.success) return { ok: true, value: result.data };
  const { field, message } = innermost(result.error.issues[0]);
  return { ok: false, field, message: `${fieldName(field) || whole} ${message}` };
}
