// Colours code by what most languages have in common. A grammar for each would cost more to load than the UI does.
import { bad, COLOURS, dim, good, plain } from "../terminal/style.ts";

const KEYWORDS = "async await break case catch class const continue def defer do done elif else enum except export " +
  "false False fi finally fn for from func function if impl import in interface let match mut new nil None null " +
  "package private pub public raise return static struct switch then throw true True try type use var void while " +
  "with yield";
const HASH_COMMENTS = /^(py|python|sh|bash|zsh|shell|rb|ruby|ya?ml|toml|r|perl|make|makefile|dockerfile|elixir)$/;
const SLASH_COMMENTS =
  /^([jt]sx?|javascript|typescript|jsonc?|c|cpp|c\+\+|cs|csharp|go|rs|rust|java|kotlin|swift|php|zig)$/;

const tokens = (comment: string): RegExp =>
  new RegExp(
    String.raw`((?<!\S)${comment}.*)|("(?:\\.|[^"\\])*"|(?<![&<])'(?:\\.|[^'\\])*')|\b(\d[\w.]*)|` +
      String.raw`\b(?:${KEYWORDS.replaceAll(" ", "|")})\b`,
    "g",
  );
const [WITH_HASH, WITH_SLASHES] = [tokens("#"), tokens("//")];

export function diffLine(line: string): string {
  return (line.startsWith("+") ? good : line.startsWith("-") ? bad : /^(@@|\\)/.test(line) ? dim : plain)(line);
}

export function highlight(code: string, info = ""): string[] {
  const language = info.split(" ")[0].toLowerCase();
  const lines = code.split("\n");
  if (language === "diff") return lines.map(diffLine);
  const pattern = HASH_COMMENTS.test(language) ? WITH_HASH : SLASH_COMMENTS.test(language) ? WITH_SLASHES : undefined;
  const paint = (token: string, comment?: string, quoted?: string, number?: string): string =>
    (comment ? dim : quoted ? COLOURS.green : number ? COLOURS.orange : COLOURS.purple)(token);
  return pattern ? lines.map((line) => line.replace(pattern, paint)) : lines;
}
