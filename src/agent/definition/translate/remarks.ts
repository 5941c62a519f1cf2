import { clipChars, oneLine } from "../../../base/text.ts";

const MAX_WARNINGS = 20;

/** The keys that lead to a value, as they were written. */
export type Field = PropertyKey[];

export interface Remark {
  field: Field;
  text: string;
}

export const quoted = (text: string): string => `"${clipChars(oneLine(text), 80)}"`;

/** What there is to say about a definition. A fault's text is the end of a sentence that starts with its field. */
export class Remarks {
  readonly warnings: Remark[] = [];
  firstFault?: Remark;

  warn(field: Field, text: string): void {
    const { length } = this.warnings;
    if (length < MAX_WARNINGS) this.warnings.push({ field, text });
    else if (length === MAX_WARNINGS) this.warnings.push({ field, text: "there are more warnings; mend these first" });
  }

  fault(field: Field, text: string): void {
    this.firstFault ??= { field, text };
  }
}
