import assert from "node:assert/strict";
import { memoryTurn } from "../support/memory_turn.ts";

async function say(...replies) {
  const ran = [];
  const writs = ["exec", "read", "list", "search", "help", "write"]
    .map((verb) => ({ verb, usage: `/${verb}`, help: "", run: ({ args }) => (ran.push(args), "OK") }));
  const { content, calls, failure } = await memoryTurn({ writs, replies, agents: { index: { max_rounds: 2 } } });
  return { content, ran, failure, rounds: calls.length, last: calls.at(-1).messages.at(-1).content };
}

const ATTEMPTS = [
  "Checking.\n```bash\n/exec ls\n```\n",
  "~~~\n/write a.txt\nhello\n/endwrite\n~~~",
  "```\n/exec cat > a <<EOF\nhello\nEOF\n```",
  "An open fence:\n```\n/exec ls",
  "Checking.\n\n    /exec ls -la",
  "Steps:\n- /read a.txt\n- /read b.txt",
  "1. `/exec npm test`",
  "**/exec ls**",
  "I will run `/exec npm test`",
  "Let me look: /read src/main.ts",
  "Let me look./list",
  "Über die Größe./exec du -sh",
  '<tool_call>{"name": "exec"}</tool_call>\nIt passed.',
  "<function=exec><parameter=command>ls</parameter></function>",
  "I ran it.\n[/exec ls]\na.txt\n[END EXEC]\nThere is one file.",
  "[/list]\na.txt\n[END LIST]\nThere is one file.",
  "[TOOL RESULTS]\nall fine",
  "/patch a.txt\n-a\n+b\n/endpatch\nPatched.",
];

const ANSWERS = [
  "Use `/exec ls` to see the files, then pick one.",
  "You can always type `/help`.",
  "The binary is in /exec/bin",
  "Run it with ./exec --fast",
  "The routes are:\n- /list/all\n- /search?q=term",
  "It failed. /search returned 404.",
  "I can use:\n- /read <path> - reads a file\n- /exec: runs a command",
  "```\n/exec ls\n```\nThat is how an agent lists files.",
  "Some models write `<tool_call>` tags:\n```xml\n<tool_call>{}</tool_call>\n```",
  "[list]\n[*] one\n[/list]",
  "See [/read docs](https://docs.example/read)\n[/usr/bin] is a folder",
  "```nginx\nlocation /search {\n}\n```",
  "/etc/hosts\n/endpoint",
];

Deno.test("a failed attempt to act is sent back, and never runs", async () => {
  for (const attempt of ATTEMPTS) {
    const { content, ran, last } = await say(attempt, "the answer");
    assert.deepEqual({ attempt, content, ran }, { attempt, content: "the answer", ran: [] });
    assert.match(last, /^\[NOTHING RAN\]/);
  }
});

Deno.test("an ordinary answer costs no extra round", async () => {
  for (const answer of ANSWERS) {
    const { content, rounds } = await say(answer, "asked again");
    assert.deepEqual([content, rounds], [answer, 1]);
  }
});

Deno.test("a model that stands by its reply is believed", async () => {
  const { content, rounds, ran } = await say("Write:\n`/exec ls`");
  assert.deepEqual([content, rounds, ran], ["Write:\n`/exec ls`", 2, []]);
});

Deno.test("corrections use up no rounds, and a later slip is corrected again", async () => {
  const { content, ran } = await say("`/exec a`", "/exec a", "`/exec b`", "done");
  assert.deepEqual([content, ran], ["done", ["a"]]);
});

Deno.test("a reply is cut at an invented result, and is not resumed past it", async () => {
  const text = "/read a\n[/read a]\nport=80\n[END READ]\n/exec restart\nand on and";
  const { ran, rounds } = await say({ text, stop: "token_limit" }, "done");
  assert.deepEqual([ran, rounds], [["a"], 2]);
});
