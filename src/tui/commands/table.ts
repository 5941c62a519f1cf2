// The one list of commands, from which parsing, usage errors, `/help` and completion all derive.
import { UserError } from "../../base/errors.ts";
import { firstWord } from "../../base/text.ts";
import { accent, bold, dim } from "../terminal/style.ts";
import { AGENTS } from "./agents.ts";
import { CHANGES } from "./changes.ts";
import type { Command, Context } from "./command.ts";
import { CONVERSATION } from "./conversation.ts";
import { LOOPS } from "./loops.ts";
import { PLANS } from "./plans.ts";
import { SCRATCHPADS } from "./scratchpads.ts";
import { PROGRAM } from "./program.ts";
import { SESSIONS } from "./sessions.ts";

const KEYS = [
  ["Ctrl-w v, s", "Split side by side, or stacked"],
  ["Ctrl-w w, z, c", "Next pane, zoom, close"],
  ["Alt-Enter, Ctrl-j", "New line"],
  ["Esc, Ctrl-c", "Clear the input and interrupt the turn"],
  ["PgUp, PgDn", "Scroll"],
  ["Ctrl-o", "Unfold or fold results and reasoning"],
  ["Ctrl-s", "Steer the running turn with the draft"],
  ["↑, ↓, Ctrl-r", "Queued and earlier input; search it"],
  ["Tab, →", "Complete a command; take the menu's choice"],
  ["Ctrl-g", "Open the draft in your editor"],
  ["Ctrl-y", "Bring back a draft that Esc cleared"],
  ["@path, !command", "Attach a file; run a command of your own"],
];

const GROUPS: Record<string, Command[]> = {
  Conversation: CONVERSATION,
  Changes: CHANGES,
  Sessions: SESSIONS,
  Agents: AGENTS,
  Loops: LOOPS,
  Scratchpads: SCRATCHPADS,
  Plans: PLANS,
  Program: [{ name: "help", effect: "Print this list", run: help }, ...PROGRAM],
};

export const COMMANDS: readonly Command[] = Object.values(GROUPS).flat();

export const usageOf = ({ name, operands = "" }: Command): string => `/${name} ${operands}`.trim();
const namesOf = ({ name, aliases = [] }: Command): string[] => [name, ...aliases];

/** The usage and the effect, styled. */
export const describe = (command: Command): string[] => [
  `${accent(`/${command.name}`)} ${dim(command.operands ?? "")}`.trim(),
  command.effect,
];

function section(name: string, rows: string[][]): string[][] {
  return [[bold(name), ""], ...rows.map(([usage, effect]) => [`  ${usage}`, effect])];
}

function help({ pane: { transcript } }: Context): void {
  transcript.printTable([
    ...Object.entries(GROUPS).flatMap(([name, commands]) => section(name, commands.map(describe))),
    ...section("Keys", KEYS.map(([keys, effect]) => [accent(keys), effect])),
  ]);
}

/** The forms of the command that a line starts with; none if it is unknown. */
export function formsOf(line: string): Command[] {
  const [word] = firstWord(line);
  return COMMANDS.filter((command) => namesOf(command).some((name) => `/${firstWord(name)[0]}` === word));
}

/** The form that a line names, and the text after its fixed words. */
export function findCommand(line: string): [command: Command, rest: string] | undefined {
  for (const command of formsOf(line).sort((a, b) => b.name.length - a.name.length)) {
    const fixed = command.name.split(" ").slice(1).map((word) => `\\s+${word}`).join("");
    const start = new RegExp(`^\\S+${fixed}(\\s+|$)`).exec(line);
    if (start) return [command, line.slice(start[0].length)];
  }
}

/** Throws the command's usage if the line does not fit it. */
export function parseCommand(line: string): [command: Command, operands: string[]] {
  const forms = formsOf(line);
  if (!forms.length) throw new UserError(`unknown command ${firstWord(line)[0]}`);
  let [command, rest = ""] = findCommand(line) ?? [];
  const wanted = command?.operands?.split(" ") ?? [];
  const operands: string[] = [];
  while (rest && operands.length < wanted.length) {
    const takesAll = command?.takesText && operands.length === wanted.length - 1;
    const [operand, after] = takesAll ? [rest, ""] : firstWord(rest);
    operands.push(operand);
    rest = after;
  }
  if (command && !rest && !wanted[operands.length]?.startsWith("<")) return [command, operands];
  throw new UserError(`usage: ${(command ? [command] : forms).map(usageOf).join(", ")}`);
}

/** The draft after Tab: the sole match and a space, or else what the matches share. */
export function complete(draft: string): string {
  const words = COMMANDS.flatMap(namesOf).filter((name) => name.length > 1).map((name) => `/${firstWord(name)[0]}`);
  const [first, ...others] = new Set(words.filter((word) => word.startsWith(draft)));
  if (!others.length) return first ? `${first} ` : draft;
  let shared = first;
  while (!others.every((word) => word.startsWith(shared))) shared = shared.slice(0, -1);
  return shared;
}

/** The commands that a draft could still become. */
export function commandsStartingWith(draft: string): Command[] {
  return COMMANDS.filter((command) => namesOf(command).some((name) => `/${name}`.startsWith(draft)));
}
