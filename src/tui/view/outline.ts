import { Fences } from "../../agent/reply/fences.ts";

const TABLE_RULE = /^(?=.*\|)(?=.*-)[ |:-]+$/;
const NUMBERED_ITEM = /^(\d{1,9})([.)]) /;
/** Longer lines are not repeated at the start of a part. */
const MAX_HEAD_CHARS = 1000;

/** Follows Markdown a line at a time, and knows what a part that starts here must repeat to read as it would whole. */
export class Outline {
  /** The line that opened the code fence that is open. */
  fence = "";
  /** The first two lines of the table that is open. */
  tableHead = "";
  /** The marker, as it is shown, of the last item of the numbered list that is open. */
  listItem = "";
  followsBlank = false;
  #fences = new Fences();
  #previous = "";

  read(line: string): void {
    const isBlank = !/\S/.test(line);
    if (!this.fence) {
      if (isBlank) this.tableHead = "";
      else if (line.length + this.#previous.length < MAX_HEAD_CHARS && !this.followsBlank && TABLE_RULE.test(line)) {
        this.tableHead ||= `${this.#previous}\n${line}\n`;
      }
      if (/^\S/.test(line)) this.#readList(line);
    }
    this.#fences.read(line);
    this.fence = this.#fences.isOpen ? this.fence || `${line.slice(0, 100)}\n` : "";
    this.followsBlank = isBlank;
    this.#previous = line;
  }

  /** Takes a line that starts at the margin. Plain text right below an item is more of that item. */
  #readList(line: string): void {
    const [, number, mark] = NUMBERED_ITEM.exec(line) ?? [];
    if (number) this.listItem = `${this.listItem.endsWith(mark) ? parseInt(this.listItem) + 1 : Number(number)}${mark}`;
    else if (this.followsBlank || /^([#>`~]|[-*+] )/.test(line)) this.listItem = "";
  }
}
