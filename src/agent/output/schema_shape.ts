// The validator takes any object for a schema, and a mistyped keyword would then let every reply through.
import { UserError } from "../../base/errors.ts";
import { clipChars } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";

const MAX_DEPTH = 64;
const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"];

const ONE = "not if then else contains additionalItems additionalProperties propertyNames unevaluatedItems " +
  "unevaluatedProperties";
const LISTS = "allOf anyOf oneOf prefixItems";
const MAPS = "properties patternProperties dependentSchemas $defs definitions";

function isPattern(value: unknown): boolean {
  try {
    return typeof value === "string" && !!new RegExp(value, "u");
  } catch {
    return false;
  }
}

const isNames = (value: unknown): boolean => Array.isArray(value) && value.every((name) => typeof name === "string");

const RULES: [keywords: string, wanted: string, test: (value: unknown) => boolean][] = [
  ["type", `one of ${TYPES.join(", ")}`, (value) => [value].flat().every((type) => TYPES.includes(type as string))],
  ["required", "a list of names", isNames],
  ["dependentRequired", "lists of names", (value) => isObject(value) && Object.values(value).every(isNames)],
  [`enum ${LISTS}`, "a list that is not empty", (value) => Array.isArray(value) && value.length > 0],
  [`${MAPS} dependencies`, "an object", isObject],
  ["minimum maximum exclusiveMinimum exclusiveMaximum", "a number", (value) => typeof value === "number"],
  ["multipleOf", "a number above 0", (value) => typeof value === "number" && value > 0],
  [
    "minLength maxLength minItems maxItems minProperties maxProperties minContains maxContains",
    "a whole number",
    (value) => Number.isInteger(value) && Number(value) >= 0,
  ],
  ["uniqueItems", "true or false", (value) => typeof value === "boolean"],
  ["$ref $id $anchor format", "a string", (value) => typeof value === "string"],
  ["pattern", "a valid regular expression", isPattern],
  ["patternProperties", "keyed by valid regular expressions", (value) => Object.keys(value!).every(isPattern)],
  ["$dynamicRef $recursiveRef", "replaced by $ref", () => false],
];

function* subschemas(schema: Record<string, unknown>): Generator<[path: string, schema: unknown]> {
  for (const [keyword, value] of Object.entries(schema)) {
    const isIn = (keywords: string): boolean => keywords.split(" ").includes(keyword);
    if (isIn(ONE) || (keyword === "items" && !Array.isArray(value))) yield [keyword, value];
    else if (isIn(`${LISTS} ${MAPS} items dependencies`)) {
      const entries = Object.entries(value!).filter(([, item]) => keyword !== "dependencies" || !isNames(item));
      for (const [key, item] of entries) yield [`${keyword}/${clipChars(key, 60)}`, item];
    }
  }
}

/** Throws a `UserError` that names the first keyword with a value of the wrong kind. */
export function checkShape(schema: unknown, path = "#", depth = 0): void {
  if (typeof schema === "boolean") return;
  if (!isObject(schema)) throw new UserError(`${path} must be a schema, which is an object`);
  if (depth > MAX_DEPTH) throw new UserError(`it is nested more than ${MAX_DEPTH} deep`);
  for (const [keywords, wanted, test] of RULES) {
    const wrong = keywords.split(" ").find((keyword) => keyword in schema && !test(schema[keyword]));
    if (wrong) throw new UserError(`${path}/${wrong} must be ${wanted}`);
  }
  for (const [step, subschema] of subschemas(schema)) checkShape(subschema, `${path}/${step}`, depth + 1);
}
