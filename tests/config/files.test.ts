import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as z from "zod";
import { MAX_CONFIG_BYTES, readSecret, readText, readValue, writeAtomic } from "../../src/config/files.ts";
import { JsonFile } from "../../src/config/json.ts";
import { World } from "../support/world.ts";

const modeOf = (path: string) => Deno.statSync(path).mode! & 0o777;

Deno.test("a file reads the same in any encoding and with any line ends", async () => {
  await using world = new World();
  const clean = "café 🙂\n\nline two\n";
  const utf16 = (text: string) => Buffer.from(text, "utf16le");
  const forms = [
    `\ufeff${clean}`,
    clean.replaceAll("\n", "\r\n"),
    clean.replaceAll("\n", "\r"),
    clean.replaceAll("\n", "\r\r\n"),
    `${clean}\x1a`,
    utf16(`\ufeff${clean}`),
    utf16(`\ufeff${clean}`).swap16(),
    utf16(clean),
    utf16(clean).swap16(),
  ];
  for (const form of forms) assert.equal(readText(world.put("file", form)), clean);
  assert.equal(readText(`${world.home}/none`), undefined);
});

Deno.test("a legacy code page, a folder, a pipe and a huge file are refused by name", async () => {
  await using world = new World();
  assert.throws(() => readText(world.put("old", Buffer.from("a\ncafé", "latin1"))), /old:2: .*save the file as UTF-8/);
  assert.throws(() => readText(world.home), /is a folder/);
  await new Deno.Command("mkfifo", { args: [`${world.home}/pipe`] }).output();
  assert.throws(() => readText(`${world.home}/pipe`), /not a regular file/);
  assert.throws(() => readText(world.put("big", new Uint8Array(MAX_CONFIG_BYTES + 1))), /the limit is 1 MiB/);
});

Deno.test("a one-value file may have comments, quotes and stray space", async () => {
  await using world = new World();
  for (const form of ["k-1", " k-1 \r\n", '# work\n\n"k-1",\n', "k-1 # work\nother", "\u200bk-1\u00a0", "'k-1'"]) {
    assert.equal(readValue(world.put("key", form)), "k-1", form);
  }
  assert.equal(readValue(world.put("key", "# nothing\n")), undefined);
});

Deno.test("a key file that others can read is made private", async () => {
  await using world = new World();
  const path = world.put("api_key", "k-1\n");
  Deno.chmodSync(path, 0o644);
  assert.deepEqual([readSecret(path), modeOf(path)], ["k-1", 0o600]);
});

Deno.test("an atomic write keeps the mode, and leaves nothing behind when it fails", async () => {
  await using world = new World();
  const path = world.put(`${world.cwd}/script`, "old");
  Deno.chmodSync(path, 0o777);
  writeAtomic(path, "new");
  assert.deepEqual([Deno.readTextFileSync(path), modeOf(path)], ["new", 0o777]);
  Deno.mkdirSync(`${world.cwd}/folder`);
  assert.throws(() => writeAtomic(`${world.cwd}/folder`, "new"), /cannot write/);
  assert.deepEqual([...Deno.readDirSync(world.cwd)].map(({ name }) => name).sort(), ["folder", "script"]);
});

Deno.test("JSON may have comments, trailing commas and nulls", () => {
  const schema = z.object({ a: z.array(z.number()), b: z.string().optional() });
  assert.deepEqual(new JsonFile("f", '// note\n{"a": [1,], /* c */ "b": null,}').validate(schema), { a: [1] });
});

Deno.test("a JSON fault names its line and field, and quotes nothing", () => {
  const read = (text: string) => () => new JsonFile("f", text).validate(z.object({ a: z.array(z.number()) }));
  assert.throws(read('{\n"a": [1,\n"sk-secret"]}'), { message: "f:3: a[1] must be a number" });
  assert.throws(read('{\n"a": sk-secret}'), { message: "f:2: not valid JSON: invalid symbol" });
  assert.throws(read("{“a”: []}"), /plain double quotes/);
  assert.throws(read("```json\n{}\n```"), /remove the Markdown fence/);
  assert.throws(read("[]"), { message: "f:1: the file must be an object" });
  assert.throws(read("[".repeat(100_000)), /nested too deeply/);
});
