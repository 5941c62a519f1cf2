import { clipChars, oneLine } from "../../base/text.ts";
import { clean } from "../terminal/cells.ts";
import type { Key } from "../terminal/keys.ts";
import { type Choice, Menu } from "./menu.ts";

const MAX_QUERY_CHARS = 200;

export interface Option extends Choice {
  /** The text that the filter looks in. */
  words: string;
  pick(): void;
}

/** A list that is filtered as the user types. It takes keys at once, even while its options load. */
export class Picker {
  query = "";
  readonly menu = new Menu<Option>();
  isLoaded = false;
  #options: Option[] = [];
  #isPicked = false;

  constructor(readonly title: string, private close: () => void) {}

  load(options: Option[]): void {
    this.#options = options.map((option) => ({ ...option, words: option.words.toLowerCase() }));
    this.isLoaded = true;
    this.#filter(this.query);
    if (this.#isPicked) this.#pick();
  }

  press({ name, data }: Key): void {
    this.#isPicked = false;
    if (name === "escape" || name === "ctrl+c") this.close();
    else if (name === "enter") this.#pick();
    else if (name === "up") this.menu.move(-1);
    else if (name === "down" || name === "ctrl+r") this.menu.move(1);
    else if (name === "backspace") this.#filter([...this.query].slice(0, -1).join(""));
    else if (name === "ctrl+u") this.#filter("");
    else if (name === "text" || name === "paste") this.#filter(this.query + clean(data).replaceAll("\n", " "));
  }

  /** An option stays if it holds every word of the query. */
  #filter(query: string): void {
    this.query = clipChars(query, MAX_QUERY_CHARS);
    const wanted = oneLine(this.query).toLowerCase().split(" ");
    this.menu.show(this.#options.filter(({ words }) => wanted.every((word) => words.includes(word))));
  }

  #pick(): void {
    this.#isPicked = !this.isLoaded;
    const { selected } = this.menu;
    if (!selected) return;
    this.close();
    selected.pick();
  }
}
