import assert from "node:assert/strict";
import { toUtf8 } from "../../src/base/text.ts";
import { toText } from "../../src/cli/send/stdin.ts";

const latin1 = (text: string) => Uint8Array.from(text, (char) => char.charCodeAt(0));

Deno.test("piped text in a legacy encoding is decoded, and the guess is named", async () => {
  const warnings: string[] = [];
  const text = "Le café coûte très cher à Genève, où l'été est déjà passé.";
  assert.equal(await toText(latin1(text), (warning) => warnings.push(warning)), text);
  assert.match(warnings.join(), /read as (windows-1252|iso-8859-1)/);
});

Deno.test("piped binary data is refused, and names parted by NULs are not", async () => {
  const tar = toUtf8("notes.txt".padEnd(512, "\0") + "hello\n".padEnd(1024, "\0"));
  const noise = Uint8Array.from({ length: 2000 }, (_, i) => 1 + i * 37 % 255);
  for (const bytes of [tar, noise, toUtf8("%PDF-1.4\n1 0 obj"), latin1("\x1f\x8b\x08\0")]) {
    await assert.rejects(toText(bytes, assert.fail), /binary data/);
  }
  assert.equal(await toText(toUtf8("one.txt\0two.txt\0"), assert.fail), "one.txt\0two.txt\0");
});
