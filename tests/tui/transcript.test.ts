import assert from "node:assert/strict";
import * as fc from "fast-check";
import { arrange, type Layout, leavesOf, remove, split } from "../../src/tui/panes/layout.ts";
import { widthOf } from "../../src/tui/terminal/cells.ts";
import { unstyled } from "../../src/tui/terminal/style.ts";
import { Transcript } from "../../src/tui/panes/transcript.ts";
import { GRAMMARS } from "../../src/tui/view/grammars.ts";
import { Highlighter } from "../../src/tui/view/highlight.ts";
import { renderMarkdown } from "../../src/tui/view/markdown.ts";
import { Prose } from "../../src/tui/view/prose.ts";

function streamed(chunks: string[], width = 60) {
  const transcript = new Transcript(() => {});
  const prose = new Prose(transcript, new Highlighter(), (block) => transcript.add(block));
  for (const chunk of chunks) prose.push(chunk);
  return transcript.view(width, 1e6).rows;
}

Deno.test("a reply streamed in parts looks as it would whole", async () => {
  const block = fc.constantFrom(
    "## Head",
    "some **bold** 世界 words ".repeat(20).trim(),
    "- a\n- b\n\nthen",
    "> quote",
    `${`1. ${"item ".repeat(50)}\n\n`.repeat(12)}end`,
    `${"1. tight\n   - inner\n".repeat(300)}\nend`,
    "```js\nlet a;\n\nlet b;\n```",
    `\`\`\`\n${"code line\n".repeat(1000)}\`\`\``,
  );
  await fc.assert(
    fc.property(fc.array(block, { minLength: 1, maxLength: 12 }), fc.integer({ min: 3, max: 3000 }), (blocks, size) => {
      const text = blocks.join("\n\n");
      const rows = streamed(text.match(new RegExp(`[^]{1,${size}}`, "g"))!);
      assert.deepEqual(rows.map(unstyled), renderMarkdown(text, 60, (code) => code.split("\n")).map(unstyled));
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

const shown = (text: string, width = 60) => streamed([text], width).map(unstyled);

Deno.test("dollar signs and comments are shown as written, and Markdown around them still works", () => {
  for (const text of ["Add $HOME/bin:$PATH", "BASE=$(pwd)/$NAME", "$$ is a pid, $$", "$x^2$", "a <!-- b --> c"]) {
    assert.deepEqual(shown(text), [text]);
  }
  assert.deepEqual(shown("$a/b **c** `$d`\n```sh\necho $e\n```"), ["$a/b c $d", "", "╭─ sh", "  echo $e", "╰─"]);
});

Deno.test("every row of a long table is drawn in a table", () => {
  const rows = shown(
    `| id | name |\n|---|---|\n${Array.from({ length: 900 }, (_, i) => `| ${i} | text |\n`).join("")}`,
  );
  assert.equal(rows.filter((row) => /^│ \d+ +│ text │$/.test(row)).length, 900);
  assert.ok(rows.every((row) => /^[┌│├└]/.test(row)));
});

Deno.test("code in a list or a quotation wraps once, inside its frame", () => {
  const code = "x".repeat(50);
  assert.deepEqual(shown(`1. Step\n   \`\`\`\n   ${code}\n   \`\`\``, 40).slice(2, 4), [
    `     ${code.slice(15)}`,
    `     ${code.slice(35)}`,
  ]);
  assert.deepEqual(shown(`> \`\`\`\n> ${code}\n> \`\`\``, 40).slice(1, 3), [
    `│   ${code.slice(14)}`,
    `│   ${code.slice(36)}`,
  ]);
});

Deno.test("each grammar loads, and colouring never changes the code", async () => {
  const highlighter = new Highlighter();
  const line = fc.constantFrom("if (a < b && c > 'd') {", '/* "x', "*/ &amp; <span>", "# y `${z}`", "", "SELECT 1;");
  for (const [language] of Object.keys(GRAMMARS).map((names) => names.split(" "))) {
    await new Promise<void>((resolve) => highlighter.highlight("", language, resolve));
    await fc.assert(
      fc.property(fc.array(line, { minLength: 1 }), (lines) => {
        assert.deepEqual(highlighter.highlight(lines.join("\n"), language, () => {}).map(unstyled), lines);
      }),
      { seed: 1, numRuns: 5 },
    );
  }
  assert.notEqual(highlighter.highlight("SELECT 1", "sql", () => {})[0], "SELECT 1");
  assert.deepEqual(highlighter.highlight("def a", "ts", () => {}), ["def a"]);
});
