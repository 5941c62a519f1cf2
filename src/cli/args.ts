import { UserError } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";

export interface Options {
  json?: true;
  streamJson?: true;
  yes?: true;
  verbose?: true;
  noStdin?: true;
  force?: true;
  model?: string;
  timeout?: number;
  maxCost?: number;
  continue?: string;
  port?: number;
  bind?: string;
}

/** The operands that each command takes. `--send` takes all that follows its agent. */
const COMMANDS = {
  send: "<agent> <message…>",
  api: "",
  "add-tenant": "<name>",
  "list-tenants": "",
  "disable-tenant": "<id or name>",
  "enable-tenant": "<id or name>",
  "rotate-token": "<id or name>",
  "migrate-to": "<url>",
  init: "",
  doctor: "",
  help: "",
  version: "",
} as const;

export type Command = keyof typeof COMMANDS | "tui";

export interface Invocation {
  command: Command;
  operands: string[];
  options: Options;
}

interface Flag {
  key: keyof Options;
  commands: Command[];
  /** The name of its value, for a flag that takes one. */
  value?: string;
  /** For a numeric value: the test that it must pass, and that test in words. */
  range?: [accepts: (value: number) => boolean, inWords: string];
}

const FLAGS = new Map<string, Flag>([
  ["--json", { key: "json", commands: ["send"] }],
  ["--stream-json", { key: "streamJson", commands: ["send"] }],
  ["--yes", { key: "yes", commands: ["send"] }],
  ["--no-stdin", { key: "noStdin", commands: ["send"] }],
  ["--verbose", { key: "verbose", commands: ["send", "api", "tui"] }],
  ["--force", { key: "force", commands: ["init"] }],
  ["--model", { key: "model", commands: ["send", "tui", "doctor"], value: "ID" }],
  ["--bind", { key: "bind", commands: ["api"], value: "ADDR" }],
  ["--port", {
    key: "port",
    commands: ["api"],
    value: "N",
    range: [(port) => Number.isInteger(port) && port >= 0 && port <= 65535, "a whole number from 0 to 65535"],
  }],
  ["--continue", { key: "continue", commands: ["send"], value: "NAME" }],
  ["--timeout", {
    key: "timeout",
    commands: ["send"],
    value: "SECONDS",
    range: [(seconds) => seconds > 0 && seconds <= 2e6, "a number of seconds above 0, up to 2000000"],
  }],
  ["--max-cost", {
    key: "maxCost",
    commands: ["send"],
    value: "USD",
    range: [(usd) => usd >= 0 && usd < Infinity, "an amount in US dollars, such as 0.50"],
  }],
]);

const ALIASES = new Map([
  ["-v", "--verbose"],
  ["-f", "--force"],
  ["-y", "--yes"],
  ["-h", "--help"],
]);
const BARE_COMMANDS = ["init", "api", "send", "help"];

/** A database's address given in the wrong place must not end up in a log. */
const withoutPassword = (arg: string): string => arg.replace(/(:\/\/[^:/]*:).*@/s, "$1…@");

function flagValue(name: string, flag: Flag, text: string | undefined): string | number {
  if (!text?.trim() || text.startsWith("--")) throw new UserError(`Usage: ${name} ${flag.value}`);
  if (!flag.range) return text;
  const [accepts, inWords] = flag.range;
  if (!accepts(Number(text))) throw new UserError(`Usage: ${name} takes ${inWords}, not "${text}"`);
  return Number(text);
}

/** Throws a `UserError` whose message is ready to print. Options may stand anywhere before `--send`'s agent. */
export function parseArgs(args: readonly string[]): Invocation {
  const queue = [...args];
  const options: Record<string, string | number | true> = {};
  const used: string[] = [];
  const operands: string[] = [];
  let command: Command = "tui";
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    const [given, attached] = arg.startsWith("--") ? arg.split(/=(.*)/s) : [arg];
    const name: string = ALIASES.get(given) ??
      (command === "tui" && BARE_COMMANDS.includes(given) ? `--${given}` : given);
    const flag = FLAGS.get(name);
    if (name === "--help") return { command: "help", operands, options };
    if (flag) {
      if (!flag.value && attached !== undefined) throw new UserError(`Usage: ${name} takes no value`);
      options[flag.key] = flag.value ? flagValue(name, flag, attached ?? queue.shift()) : true;
      used.push(name);
    } else if (name.startsWith("--") && Object.hasOwn(COMMANDS, name.slice(2))) {
      if (command !== "tui") throw new UserError(`Usage: give one of --${command} and ${name}, not both`);
      command = name.slice(2) as Command;
      if (attached !== undefined) queue.unshift(attached);
    } else if (command !== "tui" && COMMANDS[command] && !operands.length && !arg.startsWith("-")) {
      operands.push(arg, ...(command === "send" ? queue.splice(0) : []));
    } else {
      const known = [...FLAGS.keys(), ...Object.keys(COMMANDS).map((name) => `--${name}`)];
      throw new UserError(`Unknown option: ${withoutPassword(arg)}${suggest(given, known)}\nSee arbiter --help.`);
    }
  }
  if (command !== "tui" && COMMANDS[command] && !operands[0]?.trim()) {
    throw new UserError(`Usage: arbiter --${command} ${COMMANDS[command]}`);
  }
  const misplaced = used.find((name) => !FLAGS.get(name)!.commands.includes(command));
  if (misplaced) throw new UserError(`Usage: ${misplaced} goes with --${FLAGS.get(misplaced)!.commands[0]}`);
  if (options.json && options.streamJson) throw new UserError("Usage: give one of --json and --stream-json, not both");
  return { command, operands, options };
}
