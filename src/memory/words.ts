import { stemmer } from "stemmer";
import { IRREGULAR } from "./english.ts";

const MAX_WORD_CHARS = 64;

/** Scripts whose words have no spaces between them. Korean has spaces, but joins particles to its words. */
const UNSPACED = ["Han", "Hiragana", "Katakana", "Hangul", "Thai", "Lao", "Khmer", "Myanmar"]
  .map((script) => `\\p{sc=${script}}`).join("") + "ー";
const LETTER = `[[\\p{L}\\p{N}]--[${UNSPACED}]]`;
const UNSPACED_RUN = `[[${UNSPACED}]&&[\\p{L}\\p{N}\\p{M}]]+`;
const SPACED_WORD = `${LETTER}[${LETTER}\\p{M}]{0,${MAX_WORD_CHARS - 1}}`;
const WORD = new RegExp(`(${UNSPACED_RUN})|${SPACED_WORD}|\\p{Emoji_Presentation}`, "gv");

/** Accents, the optional vowel points of Hebrew and Arabic, and marks that cannot be seen. */
const IGNORED =
  /[\u0300-\u036f]|[\u0591-\u05bd]|[\u05c1\u05c2]|[\u064b-\u0652]|[\u0640\u00ad]|\p{Variation_Selector}/gu;
/** No script piles up so many, and normalising them takes quadratic time. */
const PILED_MARKS = /([\p{M}\p{Grapheme_Extend}]{8})[\p{M}\p{Grapheme_Extend}]+/gu;
const PLAIN: Record<string, string> = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i", ς: "σ", "’": "'" };

/** Lower case, with no diacritics and no contractions: "Zoë's café won't" gives "zoe cafe will not". */
export function fold(text: string): string {
  return text.replace(PILED_MARKS, "$1").normalize("NFKD").toLowerCase().replace(IGNORED, "").normalize()
    .replace(/[ßæœøłđıς’]/g, (char) => PLAIN[char])
    .replace(/\bwon't\b/g, "will not").replace(/\bcan(?:'t|not)\b/g, "can not").replace(/\Bn't\b/g, " not")
    .replace(/\b'(?:s|re|ve|ll|d|m)\b/g, "");
}

/**
 * The words of folded text, in order. A run in a script without spaces gives each pair of characters; its single
 * characters are added to `singles`.
 */
export function wordsOf(folded: string, singles?: Set<string>): string[] {
  const words: string[] = [];
  for (const [word, run] of folded.matchAll(WORD)) {
    const chars = run ? [...run] : [];
    if (chars.length < 2) words.push(word);
    else {
      for (let i = 1; i < chars.length; i++) words.push(chars[i - 1] + chars[i]);
      for (const char of chars) singles?.add(char);
    }
  }
  return words;
}

/** The term under which a word is indexed and sought. */
export function stem(word: string): string {
  return /^[a-z]+$/.test(word) ? stemmer(IRREGULAR.get(word) ?? word) : word;
}
