// One agent in one conversation, whose writs a test gives round by round.
import { History } from "../../src/agent/history.ts";
import { toUtf8 } from "../../src/base/text.ts";
import { statOrMissing } from "../../src/config/files.ts";
import type { Reply } from "./model.ts";
import { type Setup, turn } from "./turn.ts";
import { World } from "./world.ts";

export const write = (path: string, content: string) => `/write ${path}\n${content}/endwrite\n`;

export const edit = (path: string, ...changes: [old: string, replacement: string][]) =>
  `/edit ${path}\n` +
  changes.map(([old, replacement]) => `<<<<<<< SEARCH\n${old}\n=======\n${replacement}\n>>>>>>> REPLACE\n`).join("") +
  "/endedit\n";

export const numbered = (count: number) =>
  Array.from({ length: count }, (_, i) => `line ${i + 1} of the file\n`).join("");

export const nextIn = (result: string) => /; next: (\/.*)\]$/m.exec(result)?.[1];

/** Use with `await using`. */
export class Desk {
  #replies: (Reply | string)[] = [];
  readonly world = new World(() => this.#replies.shift() ?? "done");
  history = new History();

  path(name: string) {
    return `${this.world.cwd}/${name}`;
  }

  put(name: string, content: string | Uint8Array) {
    return this.world.put(this.path(name), content);
  }

  /** `undefined` if there is no such file. */
  text(name: string) {
    return statOrMissing(this.path(name)) && Deno.readTextFileSync(this.path(name));
  }

  /** The results of one reply, without the frame around them all. */
  async run(reply: Reply | string, setup: Setup = {}) {
    this.#replies = [typeof reply === "string" ? { chunks: [reply] } : reply];
    const { failure } = await turn(this.world, { history: this.history, ...setup });
    if (failure) throw new Error(failure.message);
    return this.world.model.calls.at(-1)!.last.replace(/^\[TOOL RESULTS\]\n|\n\[END TOOL RESULTS\]$/g, "");
  }

  /** The body of one writ's result. */
  async one(writ: string, setup?: Setup) {
    return (await this.run(writ, setup)).replace(/^.*\n|\n\[END \w+\][^]*$/g, "");
  }

  [Symbol.asyncDispose]() {
    return this.world[Symbol.asyncDispose]();
  }
}

/** A PDF with one page for each content stream, which is hex or, if it is given as bytes, deflated. */
export function pdf(...pages: (string | Uint8Array)[]) {
  const kids = pages.map((_, i) => `${4 + 2 * i} 0 R`).join(" ");
  const objects = [
    "<< /Type /Catalog /Pages 2 0 R >>",
    `<< /Type /Pages /Count ${pages.length} /Kids [${kids}] /MediaBox [0 0 600 800] >>`,
    "<< /Type /Font /Subtype /Type1 /BaseFont /Courier >>",
    ...pages.flatMap((page, i) => {
      const isText = typeof page === "string";
      const hex = (isText ? toUtf8(page && `BT /A 10 Tf 50 700 Td (${page}) Tj ET`) : page).toHex();
      const filters = `/ASCIIHexDecode${isText ? "" : " /FlateDecode"}`;
      return [
        `<< /Type /Page /Parent 2 0 R /Resources << /Font << /A 3 0 R >> >> /Contents ${5 + 2 * i} 0 R >>`,
        `<< /Length ${hex.length + 1} /Filter [${filters}] >>\nstream\n${hex}>\nendstream`,
      ];
    }),
  ];
  const body = objects.map((object, i) => `${i + 1} 0 obj\n${object}\nendobj\n`).join("");
  return toUtf8(`%PDF-1.5\n${body}trailer\n<< /Root 1 0 R >>\n%%EOF\n`);
}
