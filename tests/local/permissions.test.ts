import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Permissions } from "../../src/local/permissions/permissions.ts";
import { matchesAny } from "../../src/local/permissions/prefixes.ts";
import { readSimpleCommand } from "../../src/local/permissions/simple_command.ts";
import { replies } from "../support/model.ts";
import { World } from "../support/world.ts";

const ALLOWED = ["git log", "npm test", "cat", "sort", "find", "git push"];

Deno.test("a prefix allows plain commands that start with its words", async () => {
  await using world = new World();
  const commands = [
    "git log",
    "git  log --oneline -5 main..HEAD",
    "git log --since='1 week ago' --pretty=format:'%h %s' HEAD~3 -- 'src/*.ts'",
    '"git" log --author="A B"',
    "npm test -- src/a.test.ts",
    `cat ${world.cwd}/a sub/../b`,
  ];
  for (const command of commands) assert.ok(matchesAny(command, ALLOWED, world.cwd), command);
});

Deno.test("a prefix allows nothing that chains, reaches outside, writes or starts a program", async () => {
  await using world = new World();
  Deno.symlinkSync(world.root, `${world.cwd}/link`);
  Deno.symlinkSync(`${world.root}/none`, `${world.cwd}/dangling`);
  const commands = [
    ...[
      "",
      "git",
      "git logs",
      "git -c a=b log",
      "X=1 git log",
      "./git log",
      "git log\nls",
      "git log \\\nls",
      "git log &",
    ],
    ...[
      "git log | sh",
      "git log && ls",
      "git log <(ls)",
      "git log `ls`",
      'git log "$(ls)"',
      "git log $X",
      "git log {a,b}",
    ],
    ...["git log --output=f", "git log --outp f", "git log '--output'=f", "git log --ext-diff", "git log --format=%G?"],
    ...["cat /etc/hosts", "cat ../a", "cat a/../../b", "cat ~/a", "cat ~root", "cat *", "cat link/a", "cat link/../a"],
    ...["cat dangling", "git log --file=/etc/hosts", "cat -f/etc/hosts", "git log HEAD:../a", "cat file:///etc/hosts"],
    ...["sort -ro f", "find . -delete", "npm test --script-shell=./x", "npm test --prefix ../other"],
  ];
  for (const command of commands) assert.ok(!matchesAny(command, [...ALLOWED, "", "a; b"], world.cwd), command);
});

Deno.test("bash reads every command that counts as simple as exactly its words", async () => {
  await using world = new World();
  world.put(`${world.cwd}/a`, "");
  const plain = ["a", "-b", "é", "=", "%", "^", " ", " ", "'x y'", '"p;q"', "''", "'$(a)'"];
  const special = [..."'\"`$\\;&|<>(){}*?[]~#!\n\t\r"];
  const piece = fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...plain) }, fc.constantFrom(...special));
  const tails = await fc.sample(fc.array(piece, { maxLength: 8 }), { seed: 7, numRuns: 4000 });
  const matches = tails.map((tail) => `show ${tail.join("")}`).filter((line) => matchesAny(line, ["show"], world.cwd));
  assert.ok(matches.length > 1000 && matches.length < 3500);
  const script = world.put(
    `${world.root}/script`,
    `show() { printf '<%s>' show "$@"; echo; }\n${matches.join("\n")}\n`,
  );
  const { stdout } = new Deno.Command("bash", { args: [script], cwd: world.cwd }).outputSync();
  const expected = matches.map((line) => readSimpleCommand(line)!.words.map((word) => `<${word}>`).join(""));
  assert.deepEqual(new TextDecoder().decode(stdout).trimEnd().split("\n"), expected);
});

const exec = (command) => ({ tool: "exec", hasCapability: true, action: { verb: "exec", command } });
const write = (realPath) => ({ tool: "write", hasCapability: true, action: { verb: "write", path: "f", realPath } });

function rulings(permissions, question) {
  return ["ask", "unattended", "yes"].map((oversight) => {
    try {
      return permissions.policy(oversight)(question, { id: "a", commands: ALLOWED });
    } catch {
      return "refuse";
    }
  }).join(" ");
}

Deno.test("one policy rules for the terminal, for --send and for --send --yes", () => {
  const cases = [
    [exec("ls"), "run run run"],
    [exec("make"), "ask run run"],
    [exec("npm test"), "run run run"],
    [exec("echo a\nrm -rf b"), "ask refuse run"],
    [exec("git push --force"), "ask refuse run"],
    [{ ...exec("npm test"), hasCapability: false }, "run run run"],
    [{ ...exec("ls"), hasCapability: false }, "refuse refuse refuse"],
    [{ ...exec("npm test"), needsApproval: true }, "ask refuse run"],
    [write("/work/f"), "ask run run"],
    [{ tool: "fetch" }, "run run run"],
    [{ tool: "fetch", needsApproval: true }, "ask refuse run"],
  ];
  for (const [question, expected] of cases) {
    assert.equal(rulings(new Permissions("/work"), question), expected, JSON.stringify(question));
  }
  const sandboxed = new Permissions("/work", {});
  assert.deepEqual(["make", "rm -rf b"].map((command) => rulings(sandboxed, exec(command))), [
    "run run run",
    "ask refuse run",
  ]);
});

Deno.test("always allows a program's subcommand, else that very command, and nothing destructive", () => {
  const { grants } = new Permissions("/work");
  const offers = {
    "cargo test --all": "cargo test …",
    "npm run build -- -w": "npm run build …",
    "python -m pytest -x": "python -m pytest …",
    "python -c 'print(1)'": "exactly python -c 'print(1)'",
    "bash build.sh": "exactly bash build.sh",
    "make": "exactly make",
    "cd a && make": "exactly cd a && make",
    "rm -rf a": undefined,
  };
  for (const [command, label] of Object.entries(offers)) assert.equal(grants.offer(exec(command))?.label, label);
  assert.equal(grants.offer({ ...exec("make"), needsApproval: true }), undefined);

  for (const question of [exec("git push origin"), write("/work/a")]) grants.add(grants.offer(question)!);
  const questions = [
    exec("git push"),
    write("/work/b/c"),
    exec("git push -f"),
    exec("git push; ls"),
    exec("git pull"),
    write("/work/.git/config"),
  ];
  assert.deepEqual(questions.map(({ action }) => grants.cover(action)), [true, true, false, false, false, false]);
  grants.remove(grants.list()[0]);
  assert.ok(!grants.cover(questions[0].action));
});

Deno.test("an agent without /exec runs its commands, is told of them, and is refused any other", async () => {
  await using world = new World(replies("/exec echo hi-$X\n/exec echo plain\n/exec touch made", "done"));
  world.agent("a", { capabilities: ["/read"], commands: ["echo"] });
  await world.run(["--yes", "--send", "a", "go"]);
  const { system, last } = world.model.calls[1];
  assert.match(system, /only commands that start with echo/);
  assert.match(last, /ERR: .*start with echo[^]*\nplain\n[^]*ERR: .*start with echo/);
  assert.deepEqual([...Deno.readDirSync(world.cwd)], []);
});
