/** A fence may open after the marker of a list item, whose later lines are then indented to match. */
const OPENING = /^( {0,3}(?:(?:[-+*]|\d{1,9}[.)]) {1,4})?)(`{3,}(?=[^`]*$)|~{3,})/;
const CLOSING = /^( *)(`{3,}|~{3,})[ \t\r]*$/;

/** Follows Markdown code fences by the CommonMark rules, a line at a time. */
export class Fences {
  #marker = "";
  #maxIndent = 0;

  get isOpen(): boolean {
    return this.#marker !== "";
  }

  read(line: string): void {
    if (this.isOpen) {
      const [, indent, marker] = CLOSING.exec(line) ?? [];
      if (marker?.startsWith(this.#marker) && indent.length <= this.#maxIndent) this.#marker = "";
      return;
    }
    const [, prefix, marker] = OPENING.exec(line) ?? [];
    if (!marker) return;
    this.#marker = marker;
    this.#maxIndent = 3 + (prefix.trim() ? prefix.length : 0);
  }
}

/** A body that is one fenced block and nothing else, without the fence. Any other body is returned as it is. */
export function unfenced(body: string): string {
  if (!/^\s*(```|~~~)/.test(body)) return body;
  const lines = body.trim().split("\n");
  const fences = new Fences();
  const closedAt = lines.findIndex((line) => {
    fences.read(line);
    return !fences.isOpen;
  });
  return closedAt > 0 && closedAt === lines.length - 1 ? lines.slice(1, -1).map((line) => `${line}\n`).join("") : body;
}
