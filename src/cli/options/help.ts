import { type Command, COMMANDS, type OptionRow, OPTIONS, usageOf } from "./table.ts";

type Row = [usage: string, about: string];

function section(title: string, rows: Row[]): string {
  const width = Math.max(...rows.map(([usage]) => usage.length));
  return [`${title}:`, ...rows.map(([usage, about]) => `  ${usage.padEnd(width)}   ${about}`)].join("\n");
}

function commandRows(administers: boolean, prefix = ""): Row[] {
  return Object.entries(COMMANDS)
    .filter(([, row]) => !!row.administers === administers)
    .map(([name, row]) => [prefix + usageOf(name, row), row.about]);
}

function optionRow({ flag, short, value, about }: OptionRow, note = ""): Row {
  const usage = [flag, short && `, ${short}`, value && ` ${value.name}`].filter(Boolean).join("");
  return [usage, note + about + (value?.choices ? `: ${value.choices.join(", ")}` : "")];
}

function optionsOf(command: Command): OptionRow[] {
  return Object.values(OPTIONS).filter(({ commands }) => commands.includes(command));
}

function otherOptionRows(): Row[] {
  const rows = Object.values(OPTIONS).filter(({ commands }) => !commands.includes("send"));
  return rows.map((row) => optionRow(row, `With --${row.commands[0]}. `));
}

function sharedOptionLines(): string[] {
  return (["tui", ...Object.keys(COMMANDS)] as Command[]).flatMap((command) => {
    const shared = optionsOf(command).filter(({ commands }) => command !== "send" && commands.includes("send"));
    const name = command === "tui" ? "The terminal UI" : `--${command}`;
    return shared.length ? [`  ${name} also takes ${shared.map(({ flag }) => flag).join(", ")}.`] : [];
  });
}

export function helpText(): string {
  return [
    "arbiter: a multi-agent runtime",
    section("Usage", [["arbiter", "Open the terminal UI"], ...commandRows(false, "arbiter ")]),
    section("Options for --send, which go before the agent", optionsOf("send").map((row) => optionRow(row))),
    [section("Other options", otherOptionRows()), ...sharedOptionLines()].join("\n"),
    section("Tenants and data of the server", commandRows(true)),
    "Models: set ANTHROPIC_API_KEY, OPENAI_API_KEY or GEMINI_API_KEY, or run Ollama.",
    'Example:\n  git log --oneline | arbiter --send writer "Turn this into release notes"',
  ].join("\n\n");
}
