// The names that other agent tools give to what arbiter calls verbs.
import { capabilityVerb } from "../capabilities.ts";

const MAX_LIST_CHARS = 50_000;

/** In lower case, without `_` or `-`. Those under `help` need no capability here. */
const OTHER_NAMES: Record<string, string> = {
  read: "readfile readmanyfiles view notebookread codebase",
  list: "ls glob listdirectory listdir filesearch",
  grep: "grepsearch searchfilecontent textsearch",
  write: "writefile create createfile",
  edit: "multiedit notebookedit editfile editfiles replace patch applypatch strreplace strreplaceeditor",
  exec: "bash shell execute terminal powershell runcommands runinterminal runshellcommand",
  fetch: "webfetch web",
  search: "websearch googlewebsearch",
  agent: "task subagent runsubagent customagent",
  mem: "savememory memory",
  todo: "todowrite todoread todos writetodos",
  help: "bashoutput killbash killshell askuserquestion question exitplanmode",
};

const VERB_OF = new Map(
  Object.entries(OTHER_NAMES).flatMap(([verb, names]) => names.split(" ").map((name) => [name, verb])),
);

/** Any of these verbs can grant, or do the work of, the others. */
const FAMILIES = [["read", "list", "grep"], ["write", "edit"], ["fetch", "search", "browse"], [
  "agent",
  "parallel",
  "pane",
]];

export function familyOf(verb: string): string[] {
  return FAMILIES.find((family) => family.includes(verb)) ?? [verb];
}

/** VS Code's sets of tools, whose members are written as an MCP server's are: `edit/editFiles`. */
const TOOL_SETS = new Map(
  Object.entries({ read: "read", search: "read", edit: "edit", execute: "exec", web: "fetch", agent: "agent" }),
);

/** A key or a name with its letter case and its separators taken out. */
export const plain = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

export const isEverything = (name: string): boolean => name === "*" || plain(name) === "all";

export interface Tool {
  verb: string;
  /** The entry means only some uses of the verb: `git log:*` for `Bash(git log:*)`, or one tool of an MCP server. */
  scope?: string;
}

/** What an entry such as `Read`, `/mem shared` or `Bash(git log:*)` names, if that is known. */
export function toolNamed(entry: string, verbs: readonly string[]): Tool | undefined {
  const [, set, member] = entry.match(/^(\w+)\/([\w*]+)$/) ?? [];
  const setVerb = TOOL_SETS.get(set);
  if (setVerb) {
    const verb = member === "*" ? setVerb : toolNamed(member, verbs)?.verb;
    return verb && familyOf(setVerb).includes(verb) ? { verb } : { verb: setVerb, scope: member };
  }
  if (/^mcp_|^[\w.-]+(_\*|\/[\w*.-]+)$/i.test(entry)) return { verb: "mcp", scope: entry };
  const [, name = entry, scope] = entry.match(/^(\w+) ?\((.*)\)$/s) ?? [];
  const verb = [plain(name), capabilityVerb(name)].map((word) => verbs.includes(word) ? word : VERB_OF.get(word))
    .find(Boolean);
  return verb ? { verb, scope: scope === "*" ? undefined : scope } : undefined;
}

/** The entries of `Read, Bash(git log:*)`. With no comma between them, spaces part them. */
export function splitEntries(text: string): string[] {
  // Far longer than any list of tools, so it is left as one entry that names nothing.
  if (text.length > MAX_LIST_CHARS) return [text];
  const withCommas = text.match(/(?:\([^()]*\)|[^,\n])+/g) ?? [];
  const entries = withCommas.length > 1 ? withCommas : text.match(/(?:\([^()]*\)|[^,\s])+/g) ?? [];
  return entries.map((entry) => entry.trim()).filter(Boolean);
}
