import { always, type Writ } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { KB } from "../../base/text.ts";
import { READING } from "../traits.ts";
import type { FoundFile, Scope } from "./files.ts";
import { findFile, missing, unquoted } from "./paths.ts";
import { toReadable } from "./readable.ts";
import { seenPart, seenRendered } from "./seen.ts";
import { type Excerpt, excerpt, MAX_WHOLE_BYTES, type Range, splitRange, withRange } from "./text/excerpt.ts";

interface ReadInput extends Pick<Range, "from" | "to"> {
  /** It may end in a range. */
  path: string;
}

const HELP = `/read <path> returns a text file or a PDF's text, or attaches a picture. Past 32 KB it returns the first \
16 KB, and a last line that says how to go on.
/read <path>:<from>-<to> returns those lines, counted from 1; /read <path>:<from>- runs on. In a long file, find the \
place with /grep and read only the lines around it.`;

const SERVER_HELP = `
A path is this conversation's saved file, else the sandbox's. /read #<id> returns a saved file by its number. Another \
conversation's needs via=mem:<entry>, naming a memory entry that links to it.`;

/** A file whose name really ends in something like a range wins over the range. */
async function find(scope: Scope, input: ReadInput, signal: AbortSignal): Promise<[FoundFile, string, Range]> {
  const given = unquoted(input.path);
  const split = splitRange(given);
  const named = await findFile(scope, given, signal).catch((error) => {
    if (!split || !(error instanceof UserError)) throw error;
  });
  if (named) return [named, given, input];
  const path = unquoted(split?.path ?? given);
  const file = split && await findFile(scope, path, signal);
  if (!file) throw await missing(scope, path, signal);
  return [file, path, split.range];
}

export function readWrit(scope: Scope): Writ<ReadInput> {
  return {
    verb: "read",
    ...READING,
    usage: `/read <path${scope.byReference ? " or #id" : ""}>[:<from>-<to>] - a file, or those lines`,
    example: scope.byReference ? undefined : "/read README.md",
    help: HELP + (scope.byReference ? SERVER_HELP : ""),
    input: {
      description: "Read a file (text, PDF or picture), or only lines from..to. In a long file, grep first.",
      schema: {
        type: "object",
        properties: { path: { type: "string" }, from: { type: "integer" }, to: { type: "integer" } },
        required: ["path"],
      },
      fromText: ({ args }) => ({ path: args }),
      toText: (input) => ({ args: withRange(input.path, input) }),
    },
    // A whole file in a legacy encoding can grow threefold as UTF-8.
    maxBytes: 3 * MAX_WHOLE_BYTES + KB,
    isRepeatable: always,
    async run(input, stream) {
      const [{ home, path, bytes }, name, range] = await find(scope, input, stream.signal);
      const { text, image, remark, isSource } = await toReadable(name, bytes, stream.signal);
      if (image) return { body: text, images: [image], notes: home && seenRendered(home, path) };
      const isWhole = isSource && bytes.length <= MAX_WHOLE_BYTES && !range.from && range.to === undefined;
      const shown: Excerpt = isWhole ? { from: 0, to: text.length } : excerpt(text, range, stream.runtime.redact);
      let body = text.slice(shown.from, shown.to);
      if (shown.cut) {
        const next = `/read ${withRange(name, shown.cut.next)}`;
        body += `${body.endsWith("\n") ? "" : "\n"}[truncated: ${shown.cut.shown}; next: ${next}]`;
      }
      return {
        ok: true,
        body: (remark ? `NOTE: ${remark}\n` : "") + (text ? body : `OK: ${name} is empty`),
        notes: home &&
          (isSource ? await seenPart(stream, { home, path, bytes }, shown, text.length) : seenRendered(home, path)),
      };
    },
  };
}
