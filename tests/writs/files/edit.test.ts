import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import iconv from "iconv-lite";
import { decodeAs } from "../../../src/config/decode.ts";
import { Pace } from "../../../src/writs/files/search/pace.ts";
import { parseEdits, writeEdits } from "../../../src/writs/files/text/edit_block.ts";
import { applyEdits } from "../../../src/writs/files/text/edits.ts";
import { findAll } from "../../../src/writs/files/text/find.ts";
import { Desk, edit, numbered } from "../../support/desk.ts";
import { turn } from "../../support/turn.ts";
import { World } from "../../support/world.ts";

/** For each encoding: its mark, then bytes that include ones which are invalid or do not survive being decoded. */
const PIECES: Record<string, string[]> = {
  "utf-8": ["efbbbf", "61", "c3a9", "f09f9880", "ff", "e28220", "efbfbd"],
  "utf-16le": ["fffe", "6100", "0a0d", "3dd800de"],
  "utf-16be": ["feff", "0061", "0d0a", "d83dde00"],
  "windows-1252": ["", "61", "e9", "81", "80"],
  "shift_jis": ["", "61", "955c", "ed40", "8790", "b1"],
  "gb18030": ["", "61", "c4e3", "80", "81308130", "9439fc36"],
};

Deno.test("an edit leaves every other byte alone, in any encoding and with any line ends", async () => {
  const line = fc.tuple(fc.array(fc.nat(), { maxLength: 6 }), fc.constantFrom("\n", "\r\n", " \n", "\t\r\n"));
  const lines = fc.array(line, { maxLength: 5 });
  const inputs = [fc.constantFrom(...Object.keys(PIECES)), fc.boolean(), lines, line, line, lines] as const;
  await fc.assert(
    fc.asyncProperty(...inputs, async (encoding, hasMark, above, first, second, below) => {
      const [mark, ...pieces] = PIECES[encoding];
      const ascii = (text: string) => iconv.encode(text, encoding);
      const odd = (picks: number[]) => Buffer.from(picks.map((n) => pieces[n % pieces.length]).join(""), "hex");
      const whole = (list: [number[], string][]) => list.flatMap(([picks, end]) => [odd(picks), ascii(end)]);
      const bytesWith = (word: string) =>
        Buffer.concat([
          Buffer.from(hasMark ? mark : "", "hex"),
          ...whole(above),
          ...[odd(first[0]), ascii(` START${first[1]}${word} END`), odd(second[0]), ascii(second[1])],
          ...whole(below),
        ]);
      const bytes = bytesWith("old");
      const file = { bytes, encoding, ...decodeAs(encoding, bytes), endsLinesWithReturn: false };
      const context = { path: "f", redact: (text: string) => text, pace: new Pace(new AbortController().signal) };
      const edited = await applyEdits(file, [{ old: "START\nold END", new: "START\n$&new END" }], context);
      assert.equal(edited.file.bytes.toHex(), bytesWith("$&new").toHex());
    }),
    { seed: 12, numRuns: 500 },
  );
});

Deno.test("the linear search finds what a plain one does", async () => {
  const text = (maxLength: number) => fc.string({ unit: fc.constantFrom("a", "b"), minLength: 1, maxLength });
  await fc.assert(
    fc.property(text(30), text(4), (whole, part) => {
      assert.deepEqual(findAll(whole, part, 99), [...[...whole].keys()].filter((at) => whole.startsWith(part, at)));
    }),
    { seed: 12 },
  );
});

Deno.test("changes that hold marker lines survive being written as text", async () => {
  const lines = fc.array(fc.constantFrom("a", "", "=======", "<<<<<<< SEARCH", ">>>>>>> REPLACE", "============"));
  const text = lines.map((list) => list.join("\n"));
  await fc.assert(
    fc.property(fc.array(fc.record({ old: text, new: text }, { noNullPrototype: true }), { minLength: 1 }), (edits) => {
      assert.deepEqual(parseEdits(writeEdits(edits)), edits);
    }),
    { seed: 12 },
  );
});

Deno.test("new lines get the line end of their place, and an empty replacement takes its lines away", async () => {
  await using desk = new Desk();
  desk.put("mixed", "a\r\nb\r\nc\nd\ngone\r\ne");
  desk.put("mac", "a\rb\r");
  const removal = "/edit mixed\n<<<<<<< SEARCH\ngone\n=======\n>>>>>>> REPLACE\n/endedit\n";
  await desk.run(edit("mixed", ["a", "a\nx"], ["d", "d\ny"]) + removal + edit("mac", ["a\nb", "a\nx\nb"]));
  assert.deepEqual([desk.text("mixed"), desk.text("mac")], ["a\r\nx\r\nb\r\nc\nd\ny\ne", "a\rx\rb\r"]);
});

Deno.test("changes may be written against the file as it was, or each against the last", async () => {
  await using desk = new Desk();
  desk.put("f", "left\nright\n");
  assert.equal(
    await desk.one(edit("f", ["left", "right"], ["right", "left"])),
    "OK: made 2 changes to f, at lines 1, 2",
  );
  await desk.one(edit("f", ["left", "middle"], ["middle", "centre"]));
  assert.equal(desk.text("f"), "right\ncentre\n");
});

Deno.test("a change that cannot be made says what to do, and none of its block is", async () => {
  await using desk = new Desk();
  const text = `${numbered(50)}\tif (ready) {\n\t\tlaunch(rocket);\n\t}\naaa\n`;
  desk.put("f", text);
  const faults: [string, RegExp][] = [
    [edit("f", ["line 1 of", "one\ntwo"], ["5 of", "x"]), /change 2 .* lines 5, 15, 25, 35, 45\./],
    [edit("f", ["aa", "b"]), /several places/],
    [
      edit("f", ["  if (ready) {\n    launch(rockets);", "x"]),
      /from line 51:\n\tif \(ready\) {\n\t\tlaunch\(rocket\);$/,
    ],
    [edit("f", ["launch( ", "x"]), /is not in f/],
    [edit("f", ["zzzz", "x"]), /nor is anything like it/],
    [edit("f", ["if (ready)", "x"], ["(ready) {", "y"]), /overlaps/],
    [edit("f", ["", "x"]), /search text is empty/],
    [edit("f", ["aaa", "aaa"]), /the same/],
    [edit("f", ["aaa\n=======\nb", "c"]), /12 signs/],
    [edit("g", ["a", "b"]), /no file g/],
    ["/edit f\n<<<<<<< SEARCH\naaa\n=======\nb\n/endedit", /no >>>>>>> REPLACE/],
    ["/edit f\n-aaa\n+b\n/endedit", /outside any change[^]*SEARCH/],
    [edit("f", ["aaa", "b"]).replace("/endedit", ""), /no end/],
  ];
  for (const [writ, reason] of faults) {
    const result = await desk.one(writ);
    assert.match(result, /^ERR: /);
    assert.match(result, reason);
  }
  assert.equal(desk.text("f"), text);
});

Deno.test("an /endedit inside a change is content, and so is all of a native call", async () => {
  await using desk = new Desk();
  desk.put("f", "a\n");
  await desk.run(edit("f", ["a", "/endedit\n/exec touch oops"]));
  await desk.run({ calls: [{ name: "edit", input: { path: "f", edits: [{ old: "oops", new: "\n=======" }] } }] });
  assert.deepEqual([desk.text("f"), desk.text("oops")], ["/endedit\n/exec touch \n=======\n", undefined]);
});

Deno.test("a character that the file's encoding lacks is refused", async () => {
  await using desk = new Desk();
  const path = desk.put("f", iconv.encode("café\n", "windows-1252"));
  assert.match(await desk.one(edit("f", ["café", "café →"])), /^ERR: f is saved as windows-1252, which has no "→"/);
  await desk.one(edit("f", ["café", "café 5 €"]));
  assert.equal(Deno.readFileSync(path).toHex(), "636166e9203520800a");
});

Deno.test("of parallel agents' edits of one file, each that says OK holds and is a file event", async () => {
  const ids = ["a", "b", "c"];
  await using world = new World(({ model, messages }) => {
    if (messages.length > 1) return "done";
    if (model !== "index") return edit("f", [`${model}=0`, `${model}=1`]);
    return `/parallel\n${ids.map((id) => `/agent ${id} go\n`).join("")}/endparallel`;
  });
  for (const id of ids) world.agent(id);
  const path = world.put(`${world.cwd}/f`, "a=0 b=0 c=0");
  const { of } = await turn(world);
  const made = of("tool_call").filter(({ tool, ok }) => tool === "edit" && ok).map(({ agent }) => agent);
  const expected = ids.map((id) => `${id}=${Number(made.includes(id))}`).join(" ");
  assert.equal(Deno.readTextFileSync(path), expected);
  assert.deepEqual([of("file").length, of("file").at(-1)!.content], [made.length, expected]);
});
