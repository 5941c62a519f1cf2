import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Pages } from "../../src/agent/dispatch/pages.ts";
import { History } from "../../src/agent/history.ts";
import { byteLength } from "../../src/base/text.ts";
import { memoryTurn } from "../support/memory_turn.ts";

const NOTICE = /(\n?)\[truncated: ([^;]*); next: \/more (\w+) (\d+)-(\d+)\]\n?/;

/** Puts a text together again by following each `next:`. */
function follow(pages, page, limit) {
  assert.ok(byteLength(page) <= limit && page.isWellFormed() && !page.includes("\ufffd"));
  const match = NOTICE.exec(page);
  if (!match) return page;
  const [notice, lineEnd, shown, id, from, to] = match;
  const start = page.slice(0, match.index) + (shown.includes("inside a line") ? "" : lineEnd);
  const middle = follow(pages, pages.page({ id, from: Number(from), to: Number(to) }, limit), limit);
  return start + middle + page.slice(match.index + notice.length);
}

Deno.test("following next: yields every byte once, within the limit and in whole characters", async () => {
  const piece = fc.tuple(
    fc.constantFrom("a", "é", "世", "🙂", "\n", "\r\n", "line\n"),
    fc.integer({ min: 1, max: 900 }),
  );
  const text = fc.array(piece, { maxLength: 14, size: "max" }).map((runs) =>
    runs.map(([c, n]) => c.repeat(n)).join("")
  );
  const shape = fc.record({ showsEnd: fc.boolean(), maxLines: fc.constantFrom(0, 200) });
  await fc.assert(
    fc.property(text, fc.integer({ min: 1024, max: 4000 }), shape, (whole, limit, how) => {
      const pages = new Pages();
      assert.equal(follow(pages, pages.cut(whole, limit, how), limit), whole);
    }),
    { seed: 4, numRuns: 500 },
  );
});

Deno.test("past its size the store drops the oldest result, and says so when it is asked for", () => {
  const pages = new Pages(25_000);
  const spans = ["a", "b", "c"].map((c) => ({
    id: NOTICE.exec(pages.cut(c.repeat(10_000), 2000))![3],
    from: 9990,
    to: 1e9,
  }));
  assert.throws(() => pages.page(spans[0], 2000), /no longer kept/);
  assert.equal(pages.page(spans[1], 2000), "b".repeat(10));
  assert.throws(() => pages.page({ ...spans[1], from: 10_000 }, 2000), /has only 10000 bytes/);
});

const lines = (count) => Array.from({ length: count }, (_, i) => `line ${i}.\n`).join("");

Deno.test("the middle of a result is reached with no capability and no second run", async () => {
  let runs = 0;
  const log = { verb: "log", usage: "/log", help: "", showsEnd: true, run: () => (runs++, lines(9000)) };
  const { calls, content } = await memoryTurn({
    writs: [log],
    agents: { index: { capabilities: ["/log"] } },
    replies: ({ messages }) =>
      messages.length === 1 ? "/log" : /next: (.*)\]/.exec(messages.at(-1).content)?.[1] ?? "done",
  });
  assert.match(calls[1].messages.at(-1).content, /line 0\.[^]*truncated[^]*line 8999\./);
  const seen = calls.flatMap(({ messages }) => messages.at(-1).content.match(/^line \d+\.$/gm) ?? []);
  assert.deepEqual([content, runs, seen.length, new Set(seen).size], ["done", 1, 9000, 9000]);
});

Deno.test("a round's results share the window, and one that is cut no longer counts as seen", async () => {
  const show = {
    verb: "show",
    usage: "/show",
    help: "",
    run: ({ args }) => ({ body: lines(+args), notes: { [args]: "v1" } }),
  };
  const history = new History();
  const { calls } = await memoryTurn({
    history,
    writs: [show],
    window: 8000,
    replies: ["/show 1400\n/show 5\n/show 1300", "done"],
  });
  const { content } = calls.at(-1).messages.at(-1);
  assert.ok(content.length < 11_000 && content.match(/next: \/more/g).length === 2);
  assert.deepEqual(Object.fromEntries(history.notes), { 1400: null, 5: "v1", 1300: null });
});

Deno.test("a list is cut after its last allowed line", () => {
  const cut = (count) => new Pages().cut(lines(count), 16_000, { maxLines: 200 });
  assert.equal(cut(200), lines(200));
  assert.match(cut(201), /line 199\.\n\[truncated: the first 200 lines; next: [^\n]*\]$/);
});
