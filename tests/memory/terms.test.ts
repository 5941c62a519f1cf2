import assert from "node:assert/strict";
import * as fc from "fast-check";
import { dateTerms, namedDays } from "../../src/memory/dates.ts";
import { parseQuery } from "../../src/memory/query.ts";
import { decayFactor, fuse } from "../../src/memory/scoring.ts";
import { fieldsOf, indexEntry } from "../../src/memory/terms.ts";

const termsOf = (text: string) => parseQuery(text).terms.join(" ");

Deno.test("a query loses its stopwords, case, accents and endings, and keeps not", () => {
  assert.equal(termsOf("What did I tell you about Zoë's CAFÉS?"), "zoe cafe");
  assert.equal(termsOf("pve-01 won’t boot"), "pve 01 not boot");
  assert.equal(termsOf("who bought the children Straße ＡＢＣ"), termsOf("buying child strasse abc"));
  assert.equal(termsOf("what kind of tea may I drink in May"), termsOf("tea drink may"));
  assert.equal(termsOf("the to-do list"), "to do list");
  assert.equal(termsOf("The Who"), "the who");
  assert.equal(termsOf('"(*)" -:'), "");
});

Deno.test("text without spaces is split into pairs, and marks stay with their letters", () => {
  assert.equal(termsOf("用户登录v2"), "用户 户登 登录 v2");
  assert.equal(termsOf("ｶﾞｲﾄﾞ 猫"), "ガイ イド 猫");
  assert.equal(termsOf("नमस्ते كَتَبَ"), "नमस्ते كتب");
});

Deno.test("cue words choose types, as whole words, and groups add up", () => {
  assert.deepEqual(parseQuery("What's her FAVORITE tea?").intent, ["user", "feedback", "reference"]);
  assert.deepEqual(parseQuery("how  do we deploy since May").intent, ["learning", "project"]);
  assert.deepEqual(parseQuery("important guidelines").intent, []);
});

Deno.test("an entry's dates are its own and those that its words mean", () => {
  const wednesday = Date.parse("2023-03-01T12:00Z") / 1000;
  const meant = (text: string) => dateTerms(text, wednesday).slice(3).join(" ");
  assert.deepEqual(dateTerms("", wednesday), ["2023", "march", "march@1"]);
  assert.equal(meant("yesterday"), "februari february@28");
  assert.equal(meant("last wednesday"), "februari february@22");
  assert.equal(meant("next friday"), "march@3");
  assert.equal(meant("last year, and next month"), "2022 april");
  assert.deepEqual(namedDays("8th of may, june 9 and 2023-07-10 but not may 2023"), ["may@8", "june@9", "july@10"]);
});

Deno.test("any text gives terms that the index takes as they are, and is found by its own words", async () => {
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: "grapheme" }), fc.string());
  await fc.assert(
    fc.property(text, (content) => {
      const { terms } = indexEntry({ title: "t", tags: [], source: "", content, created_at: 0 });
      assert.match(terms, /^[a-z0-9^@|\P{ASCII}]+( [a-z0-9^@|\P{ASCII}]+)*$/u);
      for (const term of parseQuery(content).terms) assert.ok(fieldsOf(terms).content.includes(` ${term} `), term);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

Deno.test("decay falls in steps to its floor", () => {
  const factors = [30, 31, 90, 180, 360, 361].map((days) => decayFactor(days, { halfLifeDays: 90, floor: 0.2 }));
  assert.deepEqual(factors, [1, 0.9, 0.9, 0.75, 0.6, 0.2]);
});

Deno.test("fusion adds weighted reciprocal ranks, and a tie goes to the lower id", () => {
  assert.deepEqual(fuse([[1, [9, 2]], [0.7, [5, 2]]]), [2, 9, 5]);
  assert.deepEqual(fuse([[1, [7, 3]], [1, [3, 7]]]), [3, 7]);
});
