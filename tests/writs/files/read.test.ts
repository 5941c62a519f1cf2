import assert from "node:assert/strict";
import { deflateSync } from "node:zlib";
import * as fc from "fast-check";
import iconv from "iconv-lite";
import { byteLength, KB, MB } from "../../../src/base/text.ts";
import { decodeAnyText } from "../../../src/config/decode.ts";
import { projectInstructions } from "../../../src/local/instructions.ts";
import { excerpt, type Range, splitRange, withRange } from "../../../src/writs/files/text/excerpt.ts";
import { Desk, nextIn, numbered, pdf } from "../../support/desk.ts";
import { testNeeding } from "../../support/needs.ts";

Deno.test("a range gives those lines, in each of its spellings, unless a file has that very name", async () => {
  await using desk = new Desk();
  desk.put("a b.txt", "1\n2\n3\n4\n");
  desk.put("log", "1\n2\n");
  desk.put("log:1-1", "the odd name\n");
  for (const args of ["a b.txt:2-3", "a b.txt 2-3", '"a b.txt":2-3', "`a b.txt:2-3`", "a b.txt#L2-L3"]) {
    assert.equal(await desk.one(`/read ${args}`), "2\n3", args);
  }
  assert.equal(await desk.one("/read a b.txt:3-"), "3\n4");
  assert.equal(await desk.one("/read a b.txt:4-99"), "4");
  assert.equal(await desk.one("/read log:1-1"), "the odd name");
  assert.match(await desk.one("/read log:3-"), /^ERR: there is no line 3: the file has 2 lines/);
  assert.match(await desk.one("/read log:2-1"), /^ERR: .*ends before it starts/);
  assert.match(await desk.run({ calls: [{ name: "read", input: { path: "a b.txt", from: 2, to: 2 } }] }), /^2$/m);
});

Deno.test("a file of 32 KB comes whole, and a larger one a page at a time", async () => {
  await using desk = new Desk();
  desk.put("fits", "x".repeat(32 * KB));
  assert.equal((await desk.one("/read fits")).length, 32 * KB);
  desk.put("long", numbered(3000));
  const first = await desk.one("/read long");
  assert.match(first, /\nline 785 of the file\n\[truncated: lines 1-785 of 3000; next: \/read long:786-\]$/);
  assert.equal(nextIn(await desk.one("/read long:10-2900")), "/read long:794-2900");
});

Deno.test("following next: yields every character once, whatever the lines are like", async () => {
  const line = fc.tuple(
    fc.constantFrom("a", "é", "😀", "漢 "),
    fc.oneof(fc.nat(80), fc.nat(30_000)),
    fc.constantFrom("\n", "\r\n", ""),
  );
  await fc.assert(
    fc.property(fc.array(fc.tuple(line, fc.integer({ min: 1, max: 3 })), { maxLength: 8 }), (runs) => {
      const text = runs.map(([[char, count, end], times]) =>
        (char.repeat(count) + end).repeat(count > 80 ? 1 : 200 * times)
      ).join("");
      let seen = "";
      for (let range: Range | undefined = {}; range;) {
        const { from, to, cut } = excerpt(text, range, (part) => part);
        const page = text.slice(from, to);
        assert.ok(page.isWellFormed() && byteLength(page) <= (cut ? 16 : 32) * KB && (page || !text));
        seen += page;
        range = cut && splitRange(withRange("f", cut.next))!.range;
      }
      assert.ok(seen === text);
    }),
    { seed: 12, numRuns: 60 },
  );
});

Deno.test("an endless line is never cut inside a secret", async () => {
  await using desk = new Desk();
  const key = "key-0123456789-abcdefghij";
  desk.world.put("api_key", key);
  desk.put("blob", "x".repeat(16 * KB - 12) + key + "y".repeat(20 * KB));
  const first = await desk.one("/read blob");
  assert.match(first, /x\n\[truncated: part of line 1 of 1, cut inside a line; next/);
  assert.match(await desk.one(nextIn(first)!), /^\[redacted\]y+$/);
  assert.doesNotMatch(await desk.one(`/read blob:1.${16 * KB}-`), /(?<!\[red)abcdefghij/);
});

const LEGACY = {
  "windows-1252": ["é", "Größe: 5 €", "it’s “fine” – really", "AÇÃO;não;coração", "Ærø på øen", "¿Qué? 25°C ±2 m³"],
  "gbk": ["// 你好，世界", "姓名,城市\n张三,北京\n李四,上海", "错误：无法打开文件，请检查路径是否正确。"],
  "shift_jis": ["名前,住所\n山田,東京", "// こんにちは世界", "ファイルを開けません。パスを確認してください。"],
  "euc-jp": ["こんにちは世界"],
  "euc-kr": ["안녕하세요 세계"],
  "big5": ["你好，世界 這是一個測試檔案"],
  "windows-1251": ["Привет, мир", "имя;город\nИван;Москва"],
  "windows-1254": ["Yazılım çalışıyor"],
  "koi8-r": ["Привет, как дела у тебя сегодня"],
  "windows-1250": ["Zażółć gęślą jaźń, było miło", "Příliš žluťoučký kůň"],
};

Deno.test("a legacy encoding is known from a few words, however far into the file they are", async () => {
  const misread = [];
  for (const [encoding, texts] of Object.entries(LEGACY)) {
    for (const text of texts.flatMap((text) => [`${text}\n`, `${numbered(2000)}${text}\n`, `${text}\n`.repeat(500)])) {
      const decoded = await decodeAnyText(iconv.encode(text, encoding));
      if (decoded.text !== text) misread.push(`${encoding} as ${decoded.encoding}: ${text.slice(-30)}`);
    }
  }
  assert.deepEqual(misread, []);
});

Deno.test("a legacy file, and UTF-8 with a stray byte, are read with a note", async () => {
  await using desk = new Desk();
  desk.put("old.csv", iconv.encode("café\n", "windows-1252"));
  desk.put("cut.log", new Uint8Array([...iconv.encode("naïve café\n", "utf-8"), 0xe2, 0x0a]));
  desk.put("AGENTS.md", iconv.encode("请使用中文回答\r\n", "gbk"));
  assert.match(await desk.one("/read old.csv"), /^NOTE: .*windows-1252.*\ncafé$/);
  assert.match(await desk.one("/read cut.log"), /^NOTE: .*line 2.*\nnaïve café\n\ufffd$/);
  assert.match(await projectInstructions(desk.world.cwd), /\n请使用中文回答$/);
});

Deno.test("a PDF is known by its content, and gives its text or the reason why not", async () => {
  await using desk = new Desk();
  desk.put("report", pdf("First page", "", "Third page"));
  desk.put("scan.pdf", pdf(""));
  desk.put("broken.pdf", "%PDF-1.4\nrubbish");
  desk.put("notes.pdf", "A PDF starts with %PDF-1.4\n");
  assert.match(await desk.one("/read report"), /\[page 1\]\nFirst page\n\[page 2\]\nNOTE: .*\n\[page 3\]\nThird page$/);
  assert.match(await desk.one("/read scan.pdf"), /^ERR: .*no text/);
  assert.match(await desk.one("/read broken.pdf"), /^ERR: .*damaged/);
  assert.equal(await desk.one("/read notes.pdf"), "A PDF starts with %PDF-1.4");
  assert.match(await desk.one("/write report\nFirst page\n/endwrite"), /^ERR/);
});

testNeeding("Linux's limit on a process's memory", Deno.build.os === "linux")(
  "a PDF that inflates to gigabytes is an error",
  async () => {
    await using desk = new Desk();
    const block = deflateSync(new Uint8Array(16 * MB).fill(32), { finishFlush: 3 });
    desk.put("huge.pdf", pdf(await new Blob([block, ...Array(120).fill(block.subarray(2))]).bytes()));
    assert.match(await desk.one("/read huge.pdf"), /^ERR: cannot read huge.pdf/);
  },
);

Deno.test("a missing file names its neighbours, and another spelling of a name is found", async () => {
  await using desk = new Desk();
  for (const name of ["upload.ts", "a.ts", "b.ts", "c.ts", "d.ts", "e.ts", "f.ts"]) desk.put(`src/${name}`, "");
  desk.put("re\u0301sume\u0301/at 9\u202fAM.txt", "found\n");
  desk.put("routes/$ID/page.tsx", "real\n");
  assert.match(await desk.one("/read src/uplaod.ts:1-5"), /^ERR: no file src\/uplaod.ts; nearest: src\/upload.ts, /);
  assert.match(await desk.one("/read lib/upload.ts"), /nearest: src\/upload.ts/);
  assert.equal(await desk.one("/read résumé/at 9 AM.txt"), "found");
  assert.equal(await desk.one("/read routes/$ID/page.tsx"), "real");
  for (const path of ["$HOME/a", "${dir}/a", "$out/a", "log-$(date).txt"]) {
    assert.match(await desk.one(`/write ${path}\n/endwrite`), /^ERR: .*variables are not expanded/);
  }
  for (const path of ["routes/$ID/new.tsx", "routes/$slug.tsx", "résumé/at 9 AM.txt"]) {
    assert.match(await desk.one(`/write ${path}\n/endwrite`), /^OK/);
  }
  assert.equal(desk.text("re\u0301sume\u0301/at 9\u202fAM.txt"), "");
});
