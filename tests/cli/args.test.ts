import assert from "node:assert/strict";
import { messageIn, parseArgs } from "../../src/cli/args.ts";
import { helpText } from "../../src/cli/options/help.ts";
import { COMMANDS, OPTIONS } from "../../src/cli/options/table.ts";
import { ROOT } from "../support/project.ts";

const sent = (...args: string[]) => messageIn(parseArgs(args).operands.slice(1));

Deno.test("the help and the manual name every command and option", () => {
  const flags = [
    ...Object.keys(COMMANDS).map((name) => `--${name}`),
    ...Object.values(OPTIONS).map(({ flag }) => flag),
  ];
  for (const text of [helpText(), Deno.readTextFileSync(`${ROOT}/docs/cli/index.md`)]) {
    assert.deepEqual(flags.filter((flag) => !text.match(/--[a-z-]+/g)!.includes(flag)), []);
  }
});

Deno.test("an option after the agent is text, and is pointed out unless -- says that it is meant", () => {
  assert.deepEqual(sent("--send", "a", "go", "--timeout=5", "-y", "--help", "--version", "-f"), {
    text: "go --timeout=5 -y --help --version -f",
    strayOptions: ["--timeout", "-y"],
  });
  for (const args of [["--send", "a", "--", "--json", "x"], ["--send", "--", "a", "--json", "x"]]) {
    assert.deepEqual(sent(...args), { text: "--json x", strayOptions: [] });
  }
  assert.equal(sent("--send", "a", "git", "checkout", "--", "file").text, "git checkout -- file");
  assert.deepEqual(parseArgs(["--add-tenant", "--", "--help"]).operands, ["--help"]);
});

Deno.test("commands work as bare words and short flags, and an operand is never taken for one", () => {
  const commands = [["doctor"], ["version"], ["-V"], ["--api", "-h"], []].map((args) => parseArgs(args).command);
  assert.deepEqual(commands, ["doctor", "version", "version", "help", "tui"]);
  assert.deepEqual(parseArgs(["--send", "doctor", "help"]).operands, ["doctor", "help"]);
  assert.deepEqual(parseArgs(["--tenant-policy", "init", "{}"]).operands, ["init", "{}"]);
});

Deno.test("a mistake is answered with the right form, and a guess only when it is close", () => {
  const cases: [string[], RegExp][] = [
    [["what is this?"], /^Unknown option: what is this\?\n.*arbiter --send index "<message>"/],
    [["--send"], /^Usage: arbiter --send <agent> <message…>$/],
    [["--modle", "x"], /did you mean "--model"/],
    [["--agents"], /did you mean "--list-agents"/],
    [["--api", "--host", "x"], /^Unknown option: --host\n/],
    [["--effort", "most", "--send", "a"], /--effort takes one of low, medium, high, not "most"/],
    [["--max-rounds", "1.5", "--send", "a"], /--max-rounds takes a whole number from 1 to 1000/],
    [["--sandbox", "--send", "a"], /^Usage: --sandbox off\|workspace\|read-only$/],
    [["--completions", "csh"], /one of bash, zsh, fish/],
    [["--live"], /--live goes with --doctor/],
    [["--api", "postgres://me:secret@db/x"], /me:…@db/],
  ];
  for (const [args, message] of cases) assert.throws(() => parseArgs(args), { message });
});
