import assert from "node:assert/strict";
import * as fc from "fast-check";
import { WritParser } from "../../../src/agent/reply/parser.ts";
import { Pages } from "../../../src/agent/dispatch/pages.ts";
import { describeCommand } from "../../../src/writs/shell/exec.ts";
import { COMMANDS } from "../../../src/writs/traits.ts";
import { Desk, nextIn } from "../../support/desk.ts";
import { succeeds, testNeeding } from "../../support/needs.ts";

const bashTest = testNeeding("bash", succeeds("bash", "-c", "true"));

function parse(chunks: string[]) {
  const parser = new WritParser(new Map([["exec", COMMANDS], ["read", {}]]));
  for (const chunk of chunks) parser.push(chunk);
  const { calls, prose } = parser.end();
  return { calls, prose };
}

Deno.test("a command takes the lines that it needs, and no others", () => {
  const bodies = {
    "cat <<A <<-'B C'\n": "/read a\n/endexec\nA\n\tB C\n",
    "git commit -m \"$(cat <<'EOF'\n": "It's done.\nEOF\n)\"\n",
    "echo a \\\n": "  b \\\n  c\n",
    "cat <<EOF \\\n": "  >f\nx\nEOF\n",
    "echo $((1 << 2)) '<<A' \"<<B\" <<<c \\<<d ${x:-<<E} \\\\ # <<F \\\n": undefined,
    "echo it's\n": undefined,
  };
  for (const [line, body] of Object.entries(bodies)) {
    const { calls, prose } = parse([`/exec ${line}${body ?? ""}That's all.\n/read z\n`]);
    assert.deepEqual([calls.map((call) => call.body), prose], [[body, undefined], "That's all."], line);
  }
  const { calls } = parse(["/exec ls\nShift with a << b.\n/read z\n/exec\nid\n/endexec\n"]);
  assert.deepEqual(calls.map(({ args, body }) => body ?? args), ["ls", "z", "id\n"]);
});

Deno.test("where a command ends does not depend on how the reply is cut into chunks", async () => {
  const lines = [
    "/exec",
    "/exec a",
    "/exec a <<E",
    "/exec b \\",
    "E",
    "/endexec",
    "/read x",
    "it's",
    "```",
    "c \\",
    "",
    '"$(d <<E',
  ];
  const reply = fc.array(fc.constantFrom(...lines), { maxLength: 12 }).map((list) => list.join("\n"));
  await fc.assert(
    fc.property(reply, fc.array(fc.nat(100)), (text, cuts) => {
      const ends = [0, ...cuts.sort((a, b) => a - b), Infinity];
      assert.deepEqual(parse(ends.slice(1).map((end, i) => text.slice(ends[i], end))), parse([text]));
    }),
    { seed: 12, numRuns: 500 },
  );
});

Deno.test("a script runs whole in each of its forms, and the person is shown all of it", async () => {
  await using desk = new Desk();
  const script = "for n in 1 2; do\n  echo $n\ndone";
  const forms = [
    `/exec\n${script}\n/endexec`,
    `/exec ${script}\n/endexec`,
    `/exec\n\`\`\`sh\n${script}\n\`\`\`\n/endexec`,
    `/exec\n${script}\n/endexec\n`.replaceAll("\n", "\r\n"),
  ];
  for (const form of forms) {
    const approve = (action: object) => assert.deepEqual(action, { verb: "exec", command: script });
    assert.equal(await desk.one(form, { approve }), "1\n2", form);
  }
});

Deno.test("no part of an unfinished command runs", async () => {
  await using desk = new Desk();
  const ends = ['echo "open', "true &&", "true |", "for n in 1; do", "if true; then", "cat <<EOF\nno end", "echo \\"];
  const replies = ends.flatMap((end) => [
    `/exec touch ran; ${end}\n`,
    `/exec\ntouch ran\n${end}\n/endexec\n`,
    { calls: [{ name: "exec", input: { command: `touch ran\n${end}` } }] },
  ]);
  for (const reply of [...replies, "/exec\ntouch ran\n", "/exec touch ran \\\n/list\n", "/exec\n/endexec"]) {
    assert.match(await desk.run(reply), /^ERR: nothing was run[^]*\/endexec/m, JSON.stringify(reply));
  }
  assert.equal(desk.text("ran"), undefined);
});

bashTest("commands run in bash, or in the shell that ARBITER_SHELL names", async () => {
  await using desk = new Desk();
  assert.equal(await desk.one("/exec\nshopt -s extglob\necho {a,b} @(x)\n/endexec"), "a b @(x)");
  assert.equal(
    await desk.one("/exec echo $0 $GIT_EDITOR $PAGER", { env: { ARBITER_SHELL: "sh", PAGER: "less" } }),
    "sh true cat",
  );
  assert.match(await desk.one("/exec true", { env: { ARBITER_SHELL: "no-such-shell" } }), /correct ARBITER_SHELL/);
});

Deno.test("long output shows its start and its end, and the middle comes without a second run", async () => {
  await using desk = new Desk();
  const pages = new Pages();
  const first = await desk.one("/exec echo >>count; seq 20000; exit 4", { pages });
  assert.match(first, /^1\n[^]*\n20000\n\[exit 4\]$/);
  const last = Number(/(\d+)\n\[truncated/.exec(first)![1]);
  assert.equal(parseInt(await desk.one(nextIn(first)!, { pages })), last + 1);
  assert.equal(desk.text("count"), "\n");
});

Deno.test("output that is not UTF-8 comes with a note that says so", () => {
  assert.match(
    describeCommand({ output: "Fran\ufffdois\n", exitCode: 1 }).body,
    /ois\nNOTE: .*not UTF-8.*\n\[exit 1\]$/,
  );
});
