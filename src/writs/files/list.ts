import { always, type Writ } from "../../agent/writ.ts";
import { READING } from "../traits.ts";
import type { Scope } from "./files.ts";
import { missing, unquoted } from "./paths.ts";
import { Pace } from "./search/pace.ts";
import { select, type Selection } from "./search/select.ts";

const SHOWN_AT_ONCE = 200;
const MAX_LISTED = 5000;

/** Nearest first. The first page is then put in order, so that a folder's files stand together. */
async function linesOf({ tree, levels }: Selection, pace: Pace): Promise<string[]> {
  const lines: string[] = [];
  for await (const level of levels) {
    for (const { path, entry } of level) {
      if (pace.isDue) await pace.rest();
      const line = lines.length > MAX_LISTED ? undefined : tree.describe(path, entry);
      if (line) lines.push(line);
    }
    if (lines.length > MAX_LISTED) break;
  }
  const inOrder = new Intl.Collator("en", { numeric: true }).compare;
  const first = lines.splice(0, SHOWN_AT_ONCE);
  return [...first[0]?.startsWith("#") ? first.sort(inOrder) : first.sort(), ...lines];
}

export function listWrit(scope: Scope): Writ<{ path?: string }> {
  return {
    verb: "list",
    ...READING,
    usage: "/list [folder or glob]",
    example: "/list",
    help: `/list [folder or glob]
Lists files with their sizes, nearest first, ${SHOWN_AT_ONCE} at a time. A glob with no slash, such as *.md, matches \
at any depth. What .gitignore names is left out, unless you name that folder.`,
    input: {
      description: "List files; path is a folder or glob.",
      schema: { type: "object", properties: { path: { type: "string" } }, required: [] },
      fromText: ({ args }) => ({ path: args }),
      toText: ({ path = "" }) => ({ args: path }),
    },
    maxLines: SHOWN_AT_ONCE,
    isRepeatable: always,
    async run({ path = "" }, { signal }) {
      const pace = new Pace(signal);
      const selections = await select(scope, path, pace);
      if (!selections.length && scope.homes.length) throw await missing(scope, unquoted(path), signal, "folder");
      const lines: string[] = [];
      for (const selection of selections) lines.push(...await linesOf(selection, pace));
      const isCut = lines.splice(MAX_LISTED).length || selections.some(({ tree }) => tree.isPartial);
      if (isCut) lines.push("NOTE: there are more files, further down; /list a folder or a glob to see them");
      return { ok: true, body: lines.join("\n") || "OK: there are no files" };
    },
  };
}
