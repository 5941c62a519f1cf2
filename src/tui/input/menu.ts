/** A row of a menu or a picker. Both texts are clean, and may be styled. */
export interface Choice {
  label: string;
  detail: string;
}

/** What part of a draft may become: `text` replaces the cursor's line from the index `from` up to the cursor. */
export interface Completion extends Choice {
  from: number;
  text: string;
}

/** A list with one row selected. */
export class Menu<Row extends Choice = Completion> {
  rows: readonly Row[] = [];
  index = 0;
  /** The user has moved in it since its rows last changed. */
  isTouched = false;

  get selected(): Row | undefined {
    return this.rows[this.index];
  }

  show(rows: readonly Row[]): void {
    this.rows = rows;
    this.index = 0;
    this.isTouched = false;
  }

  /** It goes round at either end. */
  move(by: number): void {
    if (this.rows.length) this.index = (this.index + by + this.rows.length) % this.rows.length;
    this.isTouched = true;
  }
}
