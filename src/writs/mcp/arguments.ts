// The JSON arguments of `/mcp call`, on its line or spread over the lines after it.
import type { Block } from "../../agent/reply/blocks.ts";
import { UserError } from "../../base/errors.ts";
import { isObject, nestsTooDeep } from "../../config/validate.ts";

const END = "/endmcp";

export function parseArguments(json: string): Record<string, unknown> {
  try {
    const value = nestsTooDeep(json) ? undefined : JSON.parse(json || "{}");
    if (isObject(value)) return value;
  } catch { /* The advice is the same. */ }
  throw new UserError('the arguments must be one JSON object, such as {"name": "value"}');
}

/** How many more braces a line of JSON opens than it closes. */
function opened(line: string): number {
  let depth = 0;
  let isInString = false;
  for (let i = 0; i < line.length; i++) {
    if (line[i] === '"') isInString = !isInString;
    else if (isInString) i += Number(line[i] === "\\");
    else depth += Number(line[i] === "{") - Number(line[i] === "}");
  }
  return depth;
}

/** The lines that finish the object which a call's line leaves open, or that hold all of it. */
export function restOfArguments(args: string): Block | undefined {
  let depth = opened(args);
  if (!/^call\s/.test(args) || (args.includes("{") && depth <= 0)) return undefined;
  let lines = 0;
  const soFar = () => ({ lines, hasTerminator: false });
  return {
    end: END,
    get fallback() {
      return soFar();
    },
    read(line, verb) {
      if (line.trimEnd() === END) return { lines, hasTerminator: true };
      const belongs = depth > 0 ? verb === undefined : !lines && line.trimStart().startsWith("{");
      if (!belongs) return soFar();
      depth += opened(line);
      lines++;
    },
  };
}
