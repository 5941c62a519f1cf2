// Guesses the encoding of text that is not UTF-8. chardet needs a paragraph or so to go on, and a source file may
// have only a word or two outside ASCII, so the shape of those words decides first.
import { analyse } from "chardet";
import { KB } from "../base/text.ts";

const SAMPLE_BYTES = 2 * KB;
/** How much ASCII is kept after each byte that is not. */
const CONTEXT_BYTES = 24;
const SURE = 80;

/** Each encoding's everyday characters, and what a text in it must also show. Of equals, the first wins. */
const WIDE: readonly [encoding: string, character: string, sign?: RegExp][] = [
  ["euc-jp", "[\xa1-\xa5\xb0-\xcf][\xa1-\xfe]", /(?:[\xa4\xa5][\xa1-\xf6]){2}/],
  [
    "euc-kr",
    "[\xa1\xb0-\xc8][\xa1-\xfe]",
    /\xb4[\xc2\xcf\xd9]|\xc0[\xbb\xc7\xcc]|[\xa1-\xfe] [\xb0-\xc8]|(?:[\xa1-\xfe]{2}[^\xa1-\xfe]*){8}/,
  ],
  ["gb18030", "[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"],
  ["shift_jis", "[\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc]"],
  ["big5", "[\xa1-\xc6][\x40-\x7e\xa1-\xfe]"],
];
const OTHER_ALPHABETS = /^(windows-(1251|1253|1255|1256|874)|koi8-r|iso-8859-[5-8])$/;
const OTHER_LATIN = /^(windows-(1250|1254|1257)|iso-8859-[29])$/;
/** Signs in Windows-1252 that are letters in Windows-1250, in the middle of a word. */
const CENTRAL_EUROPEAN = /[a-z][\x9c\x9d\x9f\xb3\xb9\xbe\xbf][a-z]|[aeiouy][\x9e\xe8\xf8]\xed|[a-z]\xf8[\xec\xed]/;
/** Its dotless i and its s with a cedilla are Icelandic letters in Windows-1252, but Icelandic has acute accents too. */
const TURKISH = /[a-z][\xfd\xfe]/;

/** The first bytes outside ASCII, with the text around them. */
function sampleOf(bytes: Uint8Array): Uint8Array {
  const kept: number[] = [];
  for (let i = 0, done = 0, until = 0; i < bytes.length && (kept.length < SAMPLE_BYTES || i < until - 20); i++) {
    if (bytes[i] > 0x7f) until = i + CONTEXT_BYTES;
    if (i >= until) continue;
    kept.push(...bytes.subarray(Math.max(done, i - CONTEXT_BYTES), i + 1));
    done = i + 1;
    if (kept.length > 2 * SAMPLE_BYTES) break;
  }
  return Uint8Array.from(kept);
}

function census(encoding: string, sample: Uint8Array): { good: number; bad: number } {
  const text = new TextDecoder(encoding).decode(sample, { stream: true });
  const bad = text.split("\ufffd").length - 1;
  return { good: text.replace(/[^\u0080-\uffff]/g, "").length - bad, bad };
}

/** `undefined` for UTF-8 that has only a few bad bytes. */
export function legacyEncodingOf(bytes: Uint8Array): string | undefined {
  const sample = sampleOf(bytes);
  const unicode = census("utf-8", sample);
  if (unicode.good && unicode.good >= unicode.bad * (unicode.bad > 1 ? 2 : 1)) return undefined;

  const raw = String.fromCharCode(...sample);
  const highIn = (text: string): number => text.replace(/[^\x80-\xff]/g, "").length;
  const shareIn = (runs: string): number => highIn(raw.match(new RegExp(runs, "g"))?.join("") ?? "") / highIn(raw);
  const guesses = analyse(sample).map(({ name, confidence }) => ({ name: name.toLowerCase(), confidence }));
  const confidenceIn = (pattern: RegExp): number => guesses.find(({ name }) => pattern.test(name))?.confidence ?? 0;
  const wide = WIDE.filter(([encoding, , sign]) => {
    const { good, bad } = census(encoding, sample);
    return bad <= good / 50 && (sign?.test(raw) ?? true);
  }).map(([encoding, character]) => ({ encoding, share: shareIn(`(?:${character}){2,}`) }))
    .sort((a, b) => b.share - a.share);
  const sure = wide.find(({ encoding, share }) => share > 0.3 && confidenceIn(new RegExp(encoding)) >= SURE);
  if (sure || wide[0]?.share >= 0.7) return (sure ?? wide[0]).encoding;

  // In Latin alphabets such bytes stand among ASCII letters; in others, they make whole words.
  if (shareIn("(?<![a-z\xc0-\xff])[\xc0-\xff]{3,}") >= 0.5) {
    const fits = ({ name }: { name: string }): boolean => OTHER_ALPHABETS.test(name) && !census(name, sample).bad;
    const best = guesses.find(fits);
    const isClear = best && (highIn(raw) > 100 || best.confidence > 10 + confidenceIn(/1251/));
    return isClear
      ? best.name.replace("iso-8859-7", raw.includes("\xb6") ? best.name : "windows-1253")
      : "windows-1251";
  }
  if (TURKISH.test(raw) && !/[\xe1\xed\xf3\xfa]/.test(raw)) return "windows-1254";
  const latin = guesses.find(({ name }) => OTHER_LATIN.test(name));
  const isClear = latin && highIn(raw) >= 20 && latin.confidence > 10 + confidenceIn(/^(windows-1252|iso-8859-1)$/);
  if (CENTRAL_EUROPEAN.test(raw) && !(isClear && /\xb1/.test(raw))) return "windows-1250";
  return isClear ? latin.name.replace("iso-8859-9", "windows-1254") : "windows-1252";
}
