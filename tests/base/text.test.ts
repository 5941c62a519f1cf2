import assert from "node:assert/strict";
import * as fc from "fast-check";
import { showControls, stripControls } from "../../src/base/controls.ts";
import { HeadTail, keepHeadAndTail } from "../../src/base/head_tail.ts";
import { isInside, resolvePath } from "../../src/base/paths.ts";
import { suggest } from "../../src/base/suggest.ts";
import { byteLength, clipBytes, clipChars, toUtf8 } from "../../src/base/text.ts";

const SEED = { seed: 1, numRuns: 300 };
const text = fc.string({ unit: fc.constantFrom("a", "\n", "é", "語", "🙂"), maxLength: 300, size: "max" });

Deno.test("clipping keeps the longest start that fits and never splits a character", async () => {
  await fc.assert(
    fc.property(text, fc.integer({ min: 1, max: 400 }), (whole, max) => {
      const clipped = clipBytes(whole, max, "");
      assert.ok(whole.startsWith(clipped) && clipped.isWellFormed() && byteLength(clipped) <= max);
      assert.ok(clipped === whole || byteLength(clipped) > max - 4);
      assert.equal([...clipChars(whole, max)].length, Math.min(max, [...whole].length));
    }),
    SEED,
  );
});

Deno.test("head and tail are kept within the limit, however the bytes arrive, and the gap is counted", async () => {
  await fc.assert(
    fc.property(text, fc.integer({ min: 1, max: 250 }), (whole, step) => {
      const bytes = toUtf8(whole);
      const kept = new HeadTail(200);
      for (let i = 0; i < bytes.length; i += step) kept.push(bytes.subarray(i, i + step));
      assert.equal(kept.toString(), keepHeadAndTail(whole, 200));
      if (bytes.length <= 200) return assert.equal(kept.toString(), whole);
      const [head, gap, tail] = kept.toString().split(/\n\[… truncated: (\d+) bytes left out …\]\n/);
      assert.ok(whole.startsWith(head) && whole.endsWith(tail) && byteLength(kept.toString()) <= 200);
      assert.equal(byteLength(head + tail) + Number(gap), bytes.length);
    }),
    SEED,
  );
});

Deno.test("control sequences are removed or shown, and tabs and line ends stay", () => {
  assert.equal(stripControls("\x1b[31ma\x1b]0;title\x07\tb\x9b2J\r\n\u202ec\x1bPunended\nd"), "a\tb\nc\nd");
  assert.equal(showControls("a\x1b[2J\r\u202e"), "a\\x1b[2J\\x0d\\u202e");
});

Deno.test("paths resolve without the disk, and a sibling with a longer name is outside", () => {
  assert.equal(resolvePath("/a/b", "../c//./d/"), "/a/c/d");
  assert.equal(resolvePath("/a", "/../../x"), "/x");
  assert.deepEqual([isInside("/a", "/a/b"), isInside("/a", "/ab"), isInside("/", "/x")], [true, false, true]);
});

Deno.test("only a near word is suggested", () => {
  assert.equal(suggest("Reveiwer", ["writer", "reviewer"]), ' (did you mean "reviewer"?)');
  assert.equal(suggest("kubernetes", ["writer", "reviewer"]), "");
});
