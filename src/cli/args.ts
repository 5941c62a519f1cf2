import { UserError } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";
import { clipChars } from "../base/text.ts";
import { type Command, COMMANDS, type OptionRow, OPTIONS, type Options, usageOf, type Value } from "./options/table.ts";

export type { Options };

export interface Invocation {
  command: Command;
  operands: string[];
  options: Options;
}

type NamedCommand = keyof typeof COMMANDS;

const COMMAND_NAMES = Object.keys(COMMANDS) as NamedCommand[];
const OPTION_KEYS = Object.keys(OPTIONS) as (keyof Options)[];

/** `--name=value` in two parts. */
const split = (arg: string): (string | undefined)[] => arg.startsWith("--") ? arg.split(/=(.*)/s) : [arg];
const optionNamed = (name?: string): keyof Options | undefined =>
  OPTION_KEYS.find((key) => name && (OPTIONS[key].flag === name || OPTIONS[key].short === name));

function commandNamed(name: string | undefined, current: Command): NamedCommand | undefined {
  const takesAlias = current === "tui" || name?.startsWith("-");
  return COMMAND_NAMES.find((command) =>
    name === `--${command}` || (takesAlias && COMMANDS[command].aliases?.includes(name!))
  );
}

function checked(name: string, { choices, range }: Value, text: string): string | number {
  const [accepts, inWords] = range ?? [];
  if (accepts ? accepts(Number(text)) : !choices || choices.includes(text)) return accepts ? Number(text) : text;
  throw new UserError(`Usage: ${name} takes ${inWords ?? `one of ${choices!.join(", ")}`}, not "${text}"`);
}

function valueOf({ flag, value }: OptionRow, attached: string | undefined, queue: string[]): string | number | true {
  if (!value && attached !== undefined) throw new UserError(`Usage: ${flag} takes no value`);
  if (!value) return true;
  const text = attached ?? queue.shift();
  if (text?.trim() && !text.startsWith("--")) return checked(flag, value, text);
  throw new UserError(`Usage: ${flag} ${value.choices?.join("|") ?? value.name}`);
}

function unknown(arg: string, command: Command): UserError {
  // A database's address given in the wrong place must not end up in a log.
  const shown = clipChars(arg.replace(/(:\/\/[^:/]*:).*@/s, "$1…@"), 200);
  const known = [...OPTION_KEYS.map((key) => OPTIONS[key].flag), ...COMMAND_NAMES.map((name) => `--${name}`)];
  const isWord = !arg.startsWith("-");
  const nearest = suggest(isWord ? `--${arg}` : split(arg)[0]!, known);
  const form = isWord && command === "tui"
    ? '\nTo send a message, name an agent: arbiter --send index "<message>"'
    : "";
  return new UserError(`Unknown option: ${shown}${nearest}${form}\nSee arbiter --help.`);
}

function checkFit({ command, operands, options }: Invocation): void {
  if (command !== "tui") {
    COMMANDS[command].operands?.forEach((value, i) => {
      if (value.isOptional) return;
      if (!operands[i]?.trim()) throw new UserError(`Usage: arbiter ${usageOf(command, COMMANDS[command])}`);
      checked(`--${command}`, value, operands[i]);
    });
  }
  for (const key of Object.keys(options) as (keyof Options)[]) {
    const { flag, commands } = OPTIONS[key];
    if (!commands.includes(command)) throw new UserError(`Usage: ${flag} goes with --${commands[0]}`);
  }
  if (options.json && options.streamJson) throw new UserError("Usage: give one of --json and --stream-json, not both");
}

/**
 * Throws a `UserError` whose message is ready to print. Options may stand anywhere before `--` and before `--send`'s
 * agent. The operands of `--send` are its agent and every word after it.
 */
export function parseArgs(args: readonly string[]): Invocation {
  const queue = [...args];
  const options: Record<string, string | number | true> = {};
  const operands: string[] = [];
  let command: Command = "tui";
  let hasEnded = false;
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    const [name, attached] = hasEnded ? [] : split(arg);
    const key = optionNamed(name);
    const named = commandNamed(name, command);
    const room = command === "tui" ? 0 : COMMANDS[command].operands?.length ?? 0;
    if (named === "help") return { command: named, operands, options };
    if (name === "--") hasEnded = true;
    else if (key) options[key] = valueOf(OPTIONS[key], attached, queue);
    else if (named) {
      if (command !== "tui") throw new UserError(`Usage: give one of --${command} and --${named}, not both`);
      command = named;
      if (attached !== undefined) queue.unshift(attached);
    } else if (operands.length >= room || name?.startsWith("-")) throw unknown(arg, command);
    else if (command === "send") operands.push(arg, ...hasEnded ? ["--"] : [], ...queue.splice(0));
    else operands.push(arg);
  }
  const invocation = { command, operands, options };
  checkFit(invocation);
  return invocation;
}

/**
 * The message that the words after `--send`'s agent make, and the options among them, which are sent as text.
 * A `--` marks what follows as meant to be text. It is itself text unless it comes first, as in `git checkout -- x`.
 */
export function messageIn(words: readonly string[]): { text: string; strayOptions: string[] } {
  const end = words.indexOf("--");
  const names = words.slice(0, end < 0 ? undefined : end).map((word) => split(word)[0]!);
  const isStray = (name: string): boolean => {
    const key = optionNamed(name);
    return !!key && (name.startsWith("--") || OPTIONS[key].commands.includes("send"));
  };
  const strayOptions = [...new Set(names.filter(isStray))];
  return { text: words.slice(end === 0 ? 1 : 0).join(" "), strayOptions };
}
