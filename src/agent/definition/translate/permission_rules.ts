// The shapes in which other tools write `permission`, brought to one.
import { isObject } from "../../../config/validate.ts";
import { splitEntries } from "./tool_names.ts";

const LEVELS = ["allow", "ask", "deny"];

/** A tool, and its level or a map of patterns to levels. */
export type Rule = [tool: string, rule: unknown];

const isText = (value: unknown): value is string => typeof value === "string";

/** A list of `{action, resource, effect}`, as opencode has it from version 2. */
function fromList(list: unknown[]): Rule[] | undefined {
  const byAction = new Map<string, Record<string, unknown>>();
  for (const rule of list) {
    if (!isObject(rule) || !isText(rule.action) || !isText(rule.resource)) return undefined;
    byAction.set(rule.action, { ...byAction.get(rule.action), [rule.resource]: rule.effect });
  }
  return [...byAction];
}

/** Lists of tools under `allow`, `ask` and `deny`, as in Claude Code's settings. `allow` only spares questions. */
function fromLevel([key, value]: Rule): Rule[] {
  if (!LEVELS.includes(key)) return [[key, value]];
  if (key === "allow") return [];
  const tools = isText(value) ? splitEntries(value) : Array.isArray(value) && value.every(isText) ? value : ["*"];
  return tools.map((tool) => [tool, key]);
}

/** `undefined` if the shape is unknown, or there are more than `most`. */
export function permissionRules(value: unknown, most: number): Rule[] | undefined {
  if (Array.isArray(value)) return value.length > most ? undefined : fromList(value);
  const rules = Object.entries(isObject(value) ? value : { "*": value }).flatMap(fromLevel);
  return rules.length > most ? undefined : rules;
}
