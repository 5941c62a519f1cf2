import assert from "node:assert/strict";
import * as fc from "fast-check";
import { MB, toUtf8 } from "../../src/base/text.ts";
import { CommandOutput } from "../../src/integrations/shell/output.ts";

function cleaned(text: string, chunkSize = Infinity) {
  const output = new CommandOutput(MB);
  const bytes = toUtf8(text);
  for (let at = 0; at < bytes.length; at += chunkSize) output.push(bytes.subarray(at, at + chunkSize));
  return output.toString();
}

const DRAWN = {
  "\x1b[1;31mred é\x1b[0m\n": "red é\n",
  "10%\r50%\r100%\r\x1b[K\n": "100%\n",
  "dos\r\n": "dos\n",
  "one\x1b[2K\x1b[1Gtwo\n": "two\n",
  "spin |\b/\bok\n": "spin ok\n",
  "a 1%\nb 1%\n\x1b[2Aa done\nb done\n": "a done\nb done\n",
  "\x1b]8;;http://x\x07link\x1b]8;;\x07\n": "link\n",
};

Deno.test("output is what would be left on a screen, however it is cut into chunks", async () => {
  await fc.assert(
    fc.property(fc.array(fc.constantFrom(...Object.entries(DRAWN))), fc.integer({ min: 1, max: 60 }), (parts, size) => {
      assert.equal(cleaned(parts.map(([raw]) => raw).join(""), size), parts.map(([, shown]) => shown).join(""));
    }),
    { seed: 12 },
  );
});

Deno.test("a progress bar of any length leaves one line, and a long plain line is kept", () => {
  assert.equal(cleaned(`${"\rworking".repeat(300_000)}\rfinished\n`, 5000), "finished\n");
  assert.equal(cleaned("x".repeat(300_000), 5000).length, 300_000);
});
