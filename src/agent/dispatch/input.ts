// Reads the arguments of a native call.
import { UserError } from "../../base/errors.ts";
import { isObject } from "../../config/validate.ts";
import type { InputSchema } from "../writ.ts";

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** `value` in the schema's shape. Models often send a null for an absent field, and a number or a list as a string. */
function conform(given: unknown, schema: InputSchema, name: string): unknown {
  const value = typeof given === "string" && schema.type !== "string" ? parsed(given) : given;
  if (schema.type === "string" && typeof value === "string") return value;
  if (schema.type === "integer" && Number.isSafeInteger(value)) return value;
  if (schema.type === "boolean" && typeof value === "boolean") return value;
  if (schema.type === "array" && Array.isArray(value)) {
    return value.map((item, i) => conform(item, schema.items, `${name}[${i}]`));
  }
  if (schema.type !== "object" || !isObject(value)) {
    throw new UserError(`${name || "the arguments"} must be a JSON ${schema.type}`);
  }
  const fields = Object.keys(schema.properties);
  const prefix = name && `${name}.`;
  const known = `the fields are ${fields.join(", ")}`;
  const missing = schema.required.find((field) => (value[field] ?? null) === null);
  if (missing) throw new UserError(`${prefix}${missing} is missing; ${known}`);
  // An option that was dropped in silence, such as `append`, would make the result a lie.
  const unknown = Object.keys(value).find((field) => !fields.includes(field) && (value[field] ?? "") !== "");
  if (unknown) throw new UserError(`there is no field ${JSON.stringify(prefix + unknown.slice(0, 100))}; ${known}`);
  const present = fields.filter((field) => (value[field] ?? null) !== null);
  return Object.fromEntries(present.map((key) => [key, conform(value[key], schema.properties[key], prefix + key)]));
}

/** Throws a `UserError` that names the fault. */
export function readArguments(text: string, schema: InputSchema): unknown {
  const value = text.trim() ? parsed(text) : {};
  if (value === undefined) throw new UserError("the arguments are not valid JSON; make the call again");
  return conform(value, schema, "");
}
