// An entry's stored terms: `title | tags | content | source | dates | marks`, with a space between any two items.
// It is part of the database's format, so a change here needs a migration that rewrites the column.
import type { EntryFields, Indexed } from "../store/memory/entries.ts";
import { dateTerms, speaksOfTime } from "./dates.ts";
import { fold, stem, wordsOf } from "./words.ts";

/** The index knows no fields, so a term of the title or the tags is listed once more in this form. */
export const headingTerm = (term: string): string => `^${term}`;

/** Marks for content that ends by asking something, and for content that speaks of a time. */
export const ASKS = "@asks";
export const TIMED = "@timed";

/** Each field's terms with a space on both sides of each. */
export type Fields = Record<"title" | "tags" | "content" | "source" | "dates" | "marks", string>;

export function indexEntry(entry: Pick<EntryFields, "title" | "tags" | "content" | "source" | "created_at">): Indexed {
  const texts = [entry.title, entry.tags.join(" "), entry.content, entry.source].map(fold);
  let words = 0;
  const fields = texts.map((text) => {
    const singles = new Set<string>();
    const terms = wordsOf(text, singles).map(stem);
    words += terms.length;
    return [...terms, ...singles];
  });
  const prose = `${texts[0]}\n${texts[2]}`;
  const marks = [...new Set([...fields[0], ...fields[1]])].map(headingTerm);
  if (texts[2].trimEnd().endsWith("?")) marks.push(ASKS);
  if (speaksOfTime(prose)) marks.push(TIMED);
  const sections = [...fields, dateTerms(prose, entry.created_at), marks];
  return { terms: sections.flatMap((terms, i) => i ? ["|", ...terms] : terms).join(" "), words };
}

export function fieldsOf(terms: string): Fields {
  const [title, tags, content, source, dates, marks] = ` ${terms} `.split("|");
  return { title, tags, content, source, dates, marks };
}
