// The whole command line. The parser, the help and the completion scripts are all made from these two lists.
import { SANDBOX_MODES, type SandboxMode } from "../../local/sandbox/modes.ts";
import { type Effort, EFFORTS } from "../../models/types.ts";

export const SHELLS = ["bash", "zsh", "fish"] as const;

/** What follows an option or a command. */
export interface Value {
  /** Its name in the help. */
  name: string;
  choices?: readonly string[];
  /** For a number: the test that it must pass, and that test in words. */
  range?: [accepts: (value: number) => boolean, inWords: string];
  /** What a shell offers for it, if it has no `choices`. */
  completes?: "agent" | "file" | "folder";
  isOptional?: boolean;
}

export interface CommandRow {
  about: string;
  operands?: Value[];
  /** Other spellings, which count only where no command has been given yet. */
  aliases?: string[];
  /** Listed in the help under the server's administration. */
  administers?: boolean;
}

export interface OptionRow {
  flag: string;
  short?: string;
  value?: Value;
  commands: Command[];
  about: string;
}

const TENANT: Value = { name: "<id or name>" };

const commands = {
  send: {
    operands: [{ name: "<agent>", completes: "agent" }, { name: "<message…>", isOptional: true }],
    aliases: ["send"],
    about: "Run one message and print the reply",
  },
  api: { aliases: ["api"], about: "Serve agents over HTTP" },
  init: { aliases: ["init"], about: "Write the starter agents to ~/.arbiter/agents" },
  "list-agents": { about: "List each agent and where it comes from" },
  doctor: { aliases: ["doctor"], about: "Show what is set up and what is wrong" },
  completions: { operands: [{ name: SHELLS.join("|"), choices: SHELLS }], about: "Print a shell's completion script" },
  help: { aliases: ["help", "-h"], about: "Print this help" },
  version: { aliases: ["version", "-V"], about: "Print the version" },
  licenses: { about: "Print the licence notices of Deno and the bundled packages" },

  "add-tenant": { operands: [{ name: "<name>" }], administers: true, about: "Create a tenant and print its token" },
  "list-tenants": { administers: true, about: "List the tenants" },
  "disable-tenant": { operands: [TENANT], administers: true, about: "Refuse its token and cancel its runs" },
  "enable-tenant": { operands: [TENANT], administers: true, about: "Accept its token again" },
  "rotate-token": { operands: [TENANT], administers: true, about: "Replace its token and cancel its runs" },
  "tenant-policy": {
    operands: [TENANT, { name: "[JSON]", isOptional: true }],
    administers: true,
    about: "Print its policy, or replace it",
  },
  backup: {
    operands: [{ name: "<folder>", completes: "folder" }],
    administers: true,
    about: "Copy the data, even while the server runs",
  },
  "migrate-to": {
    operands: [{ name: "<url>" }],
    administers: true,
    about: "Copy the SQLite data into an empty PostgreSQL database",
  },
} satisfies Record<string, CommandRow>;

/** The terminal UI is what runs when no command is given. */
export type Command = keyof typeof commands | "tui";
export const COMMANDS: Record<keyof typeof commands, CommandRow> = commands;

export interface Options {
  model?: string;
  sandbox?: SandboxMode;
  sandboxNetwork?: true;
  verbose?: true;
  json?: true;
  streamJson?: true;
  schema?: string;
  effort?: Effort;
  timeout?: number;
  maxCost?: number;
  maxRounds?: number;
  continue?: string;
  yes?: true;
  noStdin?: true;
  port?: number;
  bind?: string;
  force?: true;
  live?: true;
}

function wholeNumber(min: number, max: number): Value {
  return {
    name: "N",
    range: [(n) => Number.isInteger(n) && n >= min && n <= max, `a whole number from ${min} to ${max}`],
  };
}

export const OPTIONS: Record<keyof Options, OptionRow> = {
  model: {
    flag: "--model",
    value: { name: "ID" },
    commands: ["send", "tui", "doctor"],
    about: "Use this model for the agent, and as the default",
  },
  sandbox: {
    flag: "--sandbox",
    value: { name: "MODE", choices: SANDBOX_MODES },
    commands: ["send", "tui", "doctor"],
    about: "Confine commands and writes",
  },
  sandboxNetwork: {
    flag: "--sandbox-network",
    commands: ["send", "tui", "doctor"],
    about: "Let sandboxed commands use the network",
  },
  verbose: { flag: "--verbose", short: "-v", commands: ["send", "tui", "api"], about: "Show each event as it happens" },
  json: { flag: "--json", commands: ["send", "list-agents"], about: "Print the result as JSON" },
  streamJson: { flag: "--stream-json", commands: ["send"], about: "Print the run's events, one JSON object a line" },
  schema: {
    flag: "--schema",
    value: { name: "FILE", completes: "file" },
    commands: ["send"],
    about: "Make the reply JSON that fits this JSON Schema",
  },
  effort: {
    flag: "--effort",
    value: { name: "LEVEL", choices: EFFORTS },
    commands: ["send"],
    about: "Set how hard the model thinks",
  },
  timeout: {
    flag: "--timeout",
    value: { name: "SECONDS", range: [(s) => s > 0 && s <= 2e6, "a number of seconds above 0, up to 2000000"] },
    commands: ["send"],
    about: "Fail if the run takes longer",
  },
  maxCost: {
    flag: "--max-cost",
    value: { name: "USD", range: [(usd) => usd >= 0 && usd < Infinity, "an amount in US dollars, such as 0.50"] },
    commands: ["send"],
    about: "Start no model call once this much is spent",
  },
  maxRounds: {
    flag: "--max-rounds",
    value: wholeNumber(1, 1000),
    commands: ["send"],
    about: "Allow the agent this many rounds of work",
  },
  continue: {
    flag: "--continue",
    value: { name: "NAME" },
    commands: ["send"],
    about: "Load and save a named history, so that one run knows the last",
  },
  yes: { flag: "--yes", short: "-y", commands: ["send"], about: "Allow what needs approval, such as rm -r" },
  noStdin: {
    flag: "--no-stdin",
    commands: ["send"],
    about: "Ignore standard input, which is otherwise added to the message",
  },
  port: { flag: "--port", value: wholeNumber(0, 65535), commands: ["api"], about: "Listen on this port, not 8080" },
  bind: { flag: "--bind", value: { name: "ADDR" }, commands: ["api"], about: "Listen on this address, not 127.0.0.1" },
  force: { flag: "--force", short: "-f", commands: ["init"], about: "Reset the files that exist" },
  live: { flag: "--live", commands: ["doctor"], about: "Also make one small, real tool call with the model" },
};

/** A command as the help shows it, such as `--backup <folder>`. */
export function usageOf(command: string, { operands = [] }: CommandRow): string {
  return [`--${command}`, ...operands.map(({ name }) => name)].join(" ");
}
