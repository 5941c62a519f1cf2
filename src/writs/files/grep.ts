import type { Stream } from "../../agent/stream.ts";
import { always, type Writ, type WritText } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { firstWord, KB, plural } from "../../base/text.ts";
import { READING } from "../traits.ts";
import type { Scope } from "./files.ts";
import { missing, unquoted } from "./paths.ts";
import { Pace } from "./search/pace.ts";
import { compilePattern } from "./search/pattern.ts";
import { search, SHOWN_AT_ONCE } from "./search/search.ts";
import { select, type Selection } from "./search/select.ts";

interface GrepInput {
  pattern: string;
  path?: string;
}

const MAX_PATHS = 20;
/** Models add the options of grep. Only -i changes anything here. */
const OPTIONS = /^(?:-[rRnEHIi]+\s+)+(?=\S)/;

function fromText({ args }: WritText): GrepInput {
  const options = OPTIONS.exec(args)?.[0] ?? "";
  const rest = args.slice(options.length);
  const quoted = /^(["'`])(.*?)(?<!\\)\1(?:\s+(.*))?$/.exec(rest);
  const [pattern, path] = quoted ? [quoted[2], quoted[3]] : firstWord(rest);
  return { pattern: pattern && (options.includes("i") ? "(?i)" : "") + pattern, path };
}

function quotedIfNeeded(pattern: string): string {
  if (/^[^\s"'`-]\S*$/.test(pattern)) return pattern;
  return pattern.includes('"') ? `'${pattern}'` : `"${pattern}"`;
}

/** Several paths may be given at once, if the whole names nothing. */
async function selectAll(scope: Scope, path: string, pace: Pace): Promise<Selection[]> {
  const whole = await select(scope, path, pace);
  const parts = path.split(/\s+/);
  const isList = parts.length > 1 && parts.length <= MAX_PATHS && unquoted(path) === path;
  if (!scope.homes.length || (whole.length && !(isList && /[*?]/.test(path)))) return whole;
  const selections: Selection[] = [];
  for (const part of isList ? parts : [path]) {
    const found = isList ? await select(scope, part, pace) : [];
    if (!found.length && whole.length) return whole;
    if (!found.length) {
      const { message } = await missing(scope, unquoted(part), pace.signal, "file or folder");
      throw new UserError(`${message}. A pattern with spaces needs quotes: /grep "two words" src`);
    }
    selections.push(...found);
  }
  return selections;
}

async function run(scope: Scope, { pattern: source, path = "" }: GrepInput, stream: Stream): Promise<string> {
  if (!source) throw new UserError("usage: /grep <pattern> [path or glob]");
  const pace = new Pace(stream.signal);
  const pattern = await compilePattern(source);
  const selections = await selectAll(scope, path, pace);
  const { lines, remarks, searched } = await search(selections, pattern, pace, stream.runtime.redact);
  if (pattern.remark) remarks.unshift(pattern.remark);
  if (!lines.length && source.includes("\\|")) remarks.push("\\| is a plain bar here; for either of two, write a|b");
  const none = `OK: no match in ${plural(searched, "file")}; ignored and binary files are passed over`;
  return [...remarks.map((remark) => `NOTE: ${remark}`), ...lines.length ? lines : [none]].join("\n");
}

export function grepWrit(scope: Scope): Writ<GrepInput> {
  return {
    verb: "grep",
    ...READING,
    usage: '/grep "<regex>" [path or glob] - gives path:line: text',
    help: `/grep <pattern> [path or glob]
Gives path:line: text for each line that matches a regular expression, ${SHOWN_AT_ONCE} at a time. Quote a pattern \
that has spaces. Start it with (?i) to ignore case. There are no look-arounds or back-references. Binary files are \
passed over, and so is what .gitignore names, unless you name that file or folder.`,
    input: {
      description: "Search files for a regex; gives path:line: text. path is a file, folder or glob.",
      schema: {
        type: "object",
        properties: { pattern: { type: "string" }, path: { type: "string" } },
        required: ["pattern"],
      },
      fromText,
      toText: ({ pattern, path = "" }) => ({ args: `${quotedIfNeeded(pattern)} ${path}`.trimEnd() }),
    },
    maxBytes: 32 * KB,
    maxLines: SHOWN_AT_ONCE,
    isRepeatable: always,
    run: async (input, stream) => ({ ok: true, body: await run(scope, input, stream) }),
  };
}
