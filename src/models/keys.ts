import { UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import { readSecret, readText } from "../config/files.ts";

/** A line of a shell script or a `.env` file. A key that ends in base64's padding is not one. */
const ASSIGNMENT = /^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*=[ \t]*(?:(["'])(.*?)\2|([^=\s;][^\s;]*))/gm;
const PROVIDER_VARIABLE = /^(ANTHROPIC|OPENAI|GEMINI)_/;

/** A file holds the bare key, or assigns it: to `variable`, or to any name that is not another provider's. */
function keyInFile(path: string, variable: string): string | undefined {
  const bare = readSecret(path);
  if (bare === undefined || /^(export\s+)?\w+_KEY\s*=$/i.test(bare)) return undefined;
  if (!bare.match(ASSIGNMENT)) return bare;
  const lines = [...readText(path)!.matchAll(ASSIGNMENT)];
  const sole = lines.length === 1 && !PROVIDER_VARIABLE.test(lines[0][1]) ? lines[0] : undefined;
  const line = lines.findLast(([, name]) => name === variable) ?? sole;
  if (!line) throw new UserError(`${path} does not set ${variable}; put the key alone on its first line`);
  return (line[3] ?? line[4]).trim() || undefined;
}

/** The variable wins. The file's key is a secret even then, since an agent could still come across the file. */
export function readKey({ home, secrets }: Config, variable: string, file: string): string | undefined {
  const fromEnv = secrets.fromEnv(variable);
  try {
    const fromFile = secrets.add(keyInFile(`${home}/${file}`, variable));
    return fromEnv ?? fromFile;
  } catch (error) {
    if (!fromEnv) throw error;
    return fromEnv;
  }
}
