import { KB } from "../../../base/text.ts";
import { type PathMatcher, pathMatcher } from "./glob.ts";

/** Of all the ignore files that apply in one folder. It bounds the time that one path can take. */
const MAX_RULE_CHARS = 64 * KB;

interface Rule {
  isMatch: PathMatcher;
  isNegated: boolean;
  isForFolders: boolean;
}

function rulesIn(text: string): Rule[] {
  return text.split(/\r?\n/).filter((line) => line.trim() && !line.startsWith("#")).map((line) => {
    const trimmed = line.trimEnd();
    const rule = trimmed.endsWith("\\") ? line.slice(0, trimmed.length + 1) : trimmed;
    const isMatch = pathMatcher(rule.replace(/^!/, "").replace(/\/$/, ""));
    return { isMatch, isNegated: rule.startsWith("!"), isForFolders: rule.endsWith("/") };
  });
}

/** The `.gitignore` rules that hold in a folder. A later rule wins over an earlier one, and a deeper file over all. */
export class Ignores {
  static readonly NONE: Ignores = new Ignores([], (names) => names, 0);

  private constructor(
    private rules: readonly Rule[],
    private fromOwnFolder: (names: readonly string[]) => readonly string[],
    private chars: number,
    private outer?: Ignores,
  ) {}

  /** With the rules of one more file. `fromOwnFolder` turns a path from the root into one from that file's folder. */
  with(text: string, fromOwnFolder: (names: readonly string[]) => readonly string[]): Ignores {
    const room = MAX_RULE_CHARS - this.chars;
    const kept = text.length <= room ? text : text.slice(0, text.lastIndexOf("\n", room) + 1);
    return new Ignores(rulesIn(kept).reverse(), fromOwnFolder, this.chars + kept.length, this);
  }

  has(names: readonly string[], isFolder: boolean): boolean {
    if (!this.outer) return false;
    const own = this.fromOwnFolder(names);
    const rule = this.rules.find(({ isMatch, isForFolders }) => (isFolder || !isForFolders) && isMatch(own));
    return rule ? !rule.isNegated : this.outer.has(names, isFolder);
  }
}
