import assert from "node:assert/strict";
import { boot, type Client, named } from "../../support/api.ts";
import { edit, numbered, write } from "../../support/desk.ts";
import { dockerTest, SANDBOX_ENV } from "../../support/docker.ts";
import { obedient } from "../../support/turn.ts";
import type { World } from "../../support/world.ts";

/** Each call is one turn of one conversation, and gives the results of its writs and the files that it sent. */
async function talkOf({ acme, world }: { acme: Client; world: World }) {
  const path = `/v1/conversations/${(await acme.post("/v1/conversations")).body.id}`;
  const say = async (message: string) => {
    const files = named(await acme.events(`${path}/messages`, { message }), "file");
    return { results: world.model.calls.at(-1)!.last, files };
  };
  return { path, say };
}

Deno.test("an artifact is searched, read in part and edited, and keeps its type and line ends", async () => {
  await using t = await boot(obedient);
  const { path, say } = await talkOf(t);
  const content = numbered(3000).replaceAll("\n", "\r\n");
  await t.acme.post(`${path}/artifacts`, { path: "docs/a.txt", content, mime_type: "text/x-own" });
  const looked = await say('/grep "line 2000 " *.txt\n/read #1:1999-1999\n/list docs\n/read docs/b.txt\n');
  assert.match(looked.results, /docs\/a.txt:2000: [^]*line 1999 [^]*#1 docs\/a.txt[^]*nearest: docs\/a.txt/);

  const { results, files } = await say(write("--persist docs/a.txt", "x\n") + edit("docs/a.txt", ["2000 of", "MM of"]));
  assert.match(results, /ERR: you have seen only part[^]*OK: made 1 change.*artifact #1/);
  const expected = content.replace("2000 of", "MM of");
  assert.ok(files.length === 1 && files[0].content === expected);
  assert.ok((await t.acme.get("/v1/artifacts/1/raw")).text === expected);
  assert.equal((await t.acme.get("/v1/artifacts/1")).body.mime_type, "text/x-own");
});

Deno.test("a write that is not kept says that the saved file is as it was", async () => {
  await using t = await boot(obedient);
  const { say } = await talkOf(t);
  const { results } = await say(
    `${write("--persist a", "one\n")}${write("a", "two\n")}${write("a", "three\n")}/read a`,
  );
  assert.match(results, /OK: .*unchanged[^]*OK: .*unchanged[^]*\none\n/);
});

dockerTest("the sandbox's files are searched and edited, and keep what they were", async () => {
  await using t = await boot(obedient, SANDBOX_ENV);
  const { say } = await talkOf(t);
  const setUp = `/exec
mkdir -p src/out node_modules/p; echo out/ >src/.gitignore
for f in src/out/a node_modules/p/b ' odd name' -n frozen; do echo needle >"./$f"; done
printf 'caf\\351\\r\\nneedle\\r\\n' >src/old.txt; ln src/old.txt twin; chmod 444 frozen; ln -s /etc/passwd link
: >empty; for n in $(seq 1100); do echo "hay $n" >src/h$n; done
/endexec\n`;
  const { results } = await say(`${setUp}/grep needle\n/grep "hay 999$" src\n/grep root: link\n/list src/*.txt`);
  assert.deepEqual(results.match(/^.*(?=:\d: )/gm), [" odd name", "-n", "frozen", "twin", "src/old.txt", "src/h999"]);
  assert.match(results, /ERR: .*symbolic link[^]*\nsrc\/old.txt \(14 bytes, sandbox\)\n/);

  const edits = edit("/workspace/src/old.txt", ["café\nneedle", "thé\npin"]) + edit("frozen", ["needle", "pin"]);
  assert.match((await say(edits)).results, /OK: made[^]*ERR: .*write-protected/);
  assert.equal(Deno.readFileSync(`${t.world.home}/workspaces/t${t.acme.id}/twin`).toHex(), "7468e90d0a70696e0d0a");
});

dockerTest("a kept file's copy in the sandbox follows its edits, and a command's change is no conflict", async () => {
  await using t = await boot(obedient, SANDBOX_ENV);
  const { say } = await talkOf(t);
  const kept = `${write("--persist a", "one\n")}${edit("a", ["one", "two"])}/exec cat a\n`;
  const { results } = await say(
    `${kept}${write("b", "one\n")}/exec echo more >>b\n${write("b", "two\n")}/exec touch c\nif\n/endexec\n/list c`,
  );
  assert.match(results, /\ntwo\n[^]*OK: wrote[^]*OK: wrote[^]*ERR: nothing was run[^]*ERR: no folder c/);
});
