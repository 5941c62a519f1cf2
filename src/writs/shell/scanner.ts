interface HereDocument {
  delimiter: string;
  stripsTabs: boolean;
}

const OPERATOR = /^<<(-?)[ \t]*((?:'[^']*'|"[^"]*"|\\.|[^\s;&|<>()'"`\\])+)/;
/** What opens a nested part, and what closes it. In the first three, `<<` is a shift or plain text. */
const NESTS = [["((", "))"], ["${", "}"], ["$[", "]"], ["$'", "$'"], ["'", "'"], ['"', '"'], ["`", "`"], ["(", ")"]];

/**
 * Follows a shell command a line at a time, as far as is needed to find its here-documents and continued lines. The
 * shell itself judges the rest of its syntax.
 */
export class ShellScanner {
  /** What would close each open quote or bracket, innermost last. */
  #open: string[] = [];
  #documents: HereDocument[] = [];
  #isInDocument = false;
  /** The last line ended in a backslash. */
  isContinued = false;

  /** The line that would end the here-document that is open. */
  get awaited(): string | undefined {
    return this.#documents[0]?.delimiter;
  }

  get isInDocument(): boolean {
    return this.#isInDocument;
  }

  /** A quote or a bracket is open. */
  get isNested(): boolean {
    return this.#open.length > 0;
  }

  /** `line` has no line end. */
  read(line: string): void {
    if (this.#isInDocument) {
      const { delimiter, stripsTabs } = this.#documents[0];
      const text = stripsTabs ? line.replace(/^\t+/, "") : line;
      // Bash also ends one at `EOF)` inside `$(…)`.
      const closesNest = this.#open.at(-1) === ")" && text.startsWith(`${delimiter})`);
      if (text !== delimiter && !closesNest) return;
      this.#documents.shift();
      line = text.slice(delimiter.length);
    }
    this.isContinued = false;
    for (let at = 0; at < line.length;) at = this.#step(line, at);
    const isQuoted = /['"]/.test(this.#open.at(-1) ?? "");
    this.#isInDocument = this.#documents.length > 0 && !this.isContinued && !isQuoted;
  }

  /** Reads what starts at `at`, and returns where it ends. */
  #step(line: string, at: number): number {
    const closer = this.#open.at(-1);
    const end = closer === "$'" ? "'" : closer;
    if (end && line.startsWith(end, at)) {
      this.#open.pop();
      return at + end.length;
    }
    if (closer === "'") return at + 1;
    if (line[at] === "\\") {
      this.isContinued = at === line.length - 1;
      return at + 2;
    }
    if (closer === "$'") return at + 1;
    if (closer === '"' && !/^(`|\$[({])/.test(line.slice(at, at + 2))) return at + 1;
    const start = line.startsWith("$(", at) ? at + 1 : at;
    const nest = NESTS.find(([opener]) => line.startsWith(opener, start));
    const isQuoteInText = nest?.[0] === "'" && closer === "}" && this.#open.at(-2) === '"';
    if (nest && !isQuoteInText) {
      this.#open.push(nest[1]);
      return start + nest[0].length;
    }
    if (this.#open.slice(-8).includes("))") || closer === "}" || closer === "]") return at + 1;
    if (line[at] === "#" && /^[\s;&|(]?$/.test(line[at - 1] ?? "")) return line.length;
    if (line.startsWith("<<<", at)) return at + 3;
    if (!line.startsWith("<<", at)) return at + 1;
    const [operator, dash, word] = OPERATOR.exec(line.slice(at)) ?? [];
    if (!operator || /^\d+\]/.test(word)) return at + 1;
    this.#documents.push({ delimiter: word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, "$1$2$3"), stripsTabs: !!dash });
    return at + operator.length;
  }
}
