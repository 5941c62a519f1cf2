import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { UserError } from "../../src/base/errors.ts";
import { destructivePart } from "../../src/local/permissions/destructive.ts";
import { obedient, PNG, resultsOf } from "../support/turn.ts";
import { World } from "../support/world.ts";

const write = (path: string) => `/write ${path}\nnew\n/endwrite\n`;

Deno.test("/write creates folders, keeps a file's mode and follows a link that stays inside", async () => {
  await using world = new World(obedient);
  const script = world.put(`${world.cwd}/run.sh`, "old");
  Deno.chmodSync(script, 0o755);
  Deno.symlinkSync("run.sh", `${world.cwd}/link`);
  await resultsOf(world, write("--persist a/b c/é.txt") + write("link"));
  assert.equal(Deno.readTextFileSync(`${world.cwd}/a/b c/é.txt`), "new\n");
  assert.deepEqual([Deno.readTextFileSync(script), Deno.statSync(script).mode! & 0o777], ["new\n", 0o755]);
});

Deno.test("no path leads outside the working folder, by dots, by name or by link", async () => {
  await using world = new World(obedient);
  const outside = `${world.cwd}-next-door`;
  world.put(`${outside}/kept`, "private text");
  const links = { folder: outside, file: `${outside}/kept`, dangling: `${outside}/made`, chain: "dangling" };
  for (const [name, target] of Object.entries(links)) Deno.symlinkSync(target, `${world.cwd}/${name}`);
  const paths = [
    "../work-next-door/kept",
    `${outside}/kept`,
    "~/x",
    "folder/a/b",
    "folder/kept",
    ...Object.keys(links),
  ];
  const results = await resultsOf(world, paths.map((path) => `${write(path)}/read ${path}\n/list ${path}\n`).join(""));
  assert.equal(results.match(/ERR: .* is outside the working folder/g)?.length, paths.length * 3);
  assert.deepEqual([[...Deno.readDirSync(outside)].length, Deno.readTextFileSync(`${outside}/kept`)], [
    1,
    "private text",
  ]);
  assert.doesNotMatch(await resultsOf(world, "/list"), /kept/);
});

Deno.test("a link loop, a folder, a pipe and a missing path are errors, not hangs", async () => {
  await using world = new World(obedient);
  Deno.symlinkSync("loop", `${world.cwd}/loop`);
  await new Deno.Command("mkfifo", { args: [`${world.cwd}/pipe`] }).output();
  const writs = ["loop", ".", "pipe", "", "pipe/under", "nul\0", "new/"].map((path) => `${write(path)}/read ${path}\n`);
  const results = await resultsOf(world, writs.join(""));
  assert.equal(results.match(/^ERR: (?!internal)/gm)?.length, writs.length * 2, results);
});

Deno.test("an action that is declined is not done", async () => {
  await using world = new World(obedient);
  const path = world.put(`${world.cwd}/a`, "old");
  const asked: object[] = [];
  const approve = (action: object) => {
    asked.push(action);
    throw new UserError("user declined");
  };
  assert.equal(
    (await resultsOf(world, `${write("a")}/exec rm a`, { approve })).match(/ERR: user declined/g)?.length,
    2,
  );
  assert.deepEqual(asked, [{ verb: "write", path: "a", realPath: `${world.cwd}/a`, before: "old", after: "new\n" }, {
    verb: "exec",
    command: "rm a",
  }]);
  assert.equal(Deno.readTextFileSync(path), "old");
});

Deno.test("/read decodes text, attaches a picture and refuses other binary files", async () => {
  await using world = new World(obedient);
  world.put(`${world.cwd}/wide`, Buffer.from("\ufeffcafé", "utf16le"));
  world.put(`${world.cwd}/picture`, PNG);
  world.put(`${world.cwd}/blob`, Uint8Array.of(1, 0, 0, 2, 3));
  const results = await resultsOf(world, "/read wide\n/read picture\n/read blob");
  assert.match(results, /\ncafé\n[^]*OK: image attached[^]*ERR: blob is a binary file/);
  assert.ok(JSON.stringify(world.model.calls[1].body).includes(PNG.toBase64()));
});

Deno.test("/list shows the nearest 200 entries", async () => {
  await using world = new World(obedient);
  for (let i = 0; i < 210; i++) world.put(`${world.cwd}/a/${i}`, "");
  world.put(`${world.cwd}/z`, "12");
  world.put(`${world.cwd}/.git/config`, "");
  const lines = (await resultsOf(world, "/list")).split("\n").slice(2, -2);
  assert.deepEqual([lines.length, lines[0], lines[1], lines[199]], [201, ".git/", "a/", "z (2 bytes)"]);
  assert.match(lines[200], /truncated/);
});

Deno.test("/exec reports merged output and the exit code, and no key reaches it or comes back", async () => {
  await using world = new World(obedient);
  world.put("api_key", "key-from-the-file");
  const results = await resultsOf(world, "/exec echo a; echo b >&2; exit 3\n/exec env; cat ~/.arbiter/api_key");
  assert.match(results, /\na\nb\n\[exit 3\]\n[^]*\[redacted\]/);
  assert.doesNotMatch(results, /API_KEY|key-from/);
});

Deno.test("an agent's notes outlast the turn, and the shared pad does not", async () => {
  await using world = new World(obedient);
  assert.match(await resultsOf(world, "/mem write mine\n/mem shared write ours\n/mem shared show"), /-->\nours/);
  assert.match(Deno.readTextFileSync(`${world.home}/memory/index/notes.md`), /^\n<!-- [\d-]{10} [\d:]{8} -->\nmine\n$/);
  const results = await resultsOf(world, "/mem read\n/mem shared read\n/mem clear\n/mem read\n/mem write");
  assert.match(results, /mine[^]*is empty[^]*cleared[^]*is empty[^]*ERR: usage/);
});

Deno.test("/help gives a verb's reference, or the nearest verb", async () => {
  await using world = new World(obedient);
  assert.match(await resultsOf(world, "/help /write\n/help exce"), /taken literally[^]*ERR: .*did you mean "exec"/);
});

Deno.test("plainly destructive commands are told from harmless ones", () => {
  const destructive = [
    ...["rm -rf x", "cd x && /bin/rm -fR .", "rm x --recursive", "sudo ls", "mkfs.ext4 x", "A=1 env rm -r x"],
    ...["git push --force", "git -C x push -f", "git push origin +main", "git reset --hard", "git clean -fd"],
    ...[
      "sh -c 'rm -r x'",
      "echo $(rm -r x)",
      "ls | xargs rm -r",
      "find . -delete",
      "dd of=/dev/sda",
      "cat x >/dev/sda",
    ],
  ];
  const harmless = ["rm -f x", "grep -r rm .", "echo sudo", "git push -u origin main", "git rm x", "dd of=/dev/null"];
  assert.deepEqual([...destructive, ...harmless].filter(destructivePart), destructive);
});
