import assert from "node:assert/strict";
import * as fc from "fast-check";
import { arrange, type Layout, leavesOf, remove, split } from "../../src/tui/panes/layout.ts";
import { widthOf } from "../../src/tui/terminal/cells.ts";
import { unstyled } from "../../src/tui/terminal/style.ts";
import { Transcript } from "../../src/tui/panes/transcript.ts";
import { renderMarkdown } from "../../src/tui/view/markdown.ts";
import { Prose } from "../../src/tui/view/prose.ts";

function streamed(chunks: string[], width = 60) {
  const transcript = new Transcript(() => {});
  const prose = new Prose(transcript);
  for (const chunk of chunks) prose.push(chunk);
  return transcript.view(width, 1e6).rows;
}

Deno.test("a reply streamed in parts looks as it would whole", async () => {
  const block = fc.constantFrom(
    "## Head",
    "some **bold** 世界 words ".repeat(20).trim(),
    "- a\n- b\n\nthen",
    "> quote",
    "```js\nlet a;\n\nlet b;\n```",
    `\`\`\`\n${"code line\n".repeat(1000)}\`\`\``,
  );
  await fc.assert(
    fc.property(fc.array(block, { minLength: 1, maxLength: 12 }), fc.integer({ min: 3, max: 3000 }), (blocks, size) => {
      const text = blocks.join("\n\n");
      const rows = streamed(text.match(new RegExp(`[^]{1,${size}}`, "g"))!);
      assert.deepEqual(rows.map(unstyled), renderMarkdown(text, 60).map(unstyled));
      assert.ok(rows.every((row) => widthOf(row) <= 60));
    }),
    { seed: 1, numRuns: 25 },
  );
});

Deno.test("scrollback keeps the newest 20,000 lines, within one reply too", () => {
  const rows = streamed(Array.from({ length: 25_000 }, (_, i) => `line ${i}\n`));
  assert.equal(rows.at(-1), "line 24999");
  assert.ok(rows.length >= 20_000 && rows.length < 21_000, `${rows.length}`);
});

Deno.test("printed text keeps every line, blank ones included", () => {
  const transcript = new Transcript(() => {});
  const lines = Array.from({ length: 500 }, (_, i) => i % 3 ? "" : `line ${i}`);
  transcript.print(lines.join("\n"));
  assert.deepEqual(transcript.view(20, 1000).rows, lines);
});

Deno.test("after any splits and closes, panes and dividers cover each cell once", async () => {
  const step = fc.tuple(fc.nat(), fc.constantFrom("row" as const, "column" as const, "close" as const));
  await fc.assert(
    fc.property(fc.array(step, { maxLength: 7 }), (steps) => {
      let layout: Layout<number> = { leaf: -1 };
      for (const [i, [pick, action]] of steps.entries()) {
        const leaves: number[] = leavesOf(layout);
        const at = leaves[pick % leaves.length];
        layout = action === "close" ? remove(layout, at) : split(layout, at, i, action);
      }
      const { places, dividers } = arrange(layout, { width: 101, height: 60 });
      const covered = Array(101 * 60).fill(0);
      for (const { x, y, width, height } of [...places.values(), ...dividers]) {
        for (let i = 0; i < width * height; i++) covered[(y + Math.floor(i / width)) * 101 + x + i % width]++;
      }
      assert.deepEqual(new Set(covered), new Set([1]));
    }),
    { seed: 1 },
  );
});
