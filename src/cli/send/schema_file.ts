import { compileOutputSchema } from "../../agent/output/compile.ts";
import type { OutputSchema } from "../../agent/output/output.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { resolvePath } from "../../base/paths.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import { readText } from "../../config/files.ts";
import { JsonFile } from "../../config/json.ts";

/** The file of `--schema`. Throws a `UserError` that names it. */
export function readOutputSchema(given: string, cwd: string): OutputSchema {
  if (given.trimStart().startsWith("{")) {
    throw new UserError("--schema takes the name of a file, not the schema itself");
  }
  const name = clipChars(oneLine(given), 500);
  const text = readText(resolvePath(cwd, given));
  if (text === undefined) throw new UserError(`--schema names ${name}, which does not exist`);
  // An empty file would read as {}, which every reply fits.
  if (!text.includes("{")) throw new UserError(`${name}:1: the file must hold a JSON Schema, which is an object`);
  const { value } = new JsonFile(name, text);
  try {
    return compileOutputSchema(value);
  } catch (error) {
    throw new UserError(`${name}: ${messageOf(error)}`);
  }
}
