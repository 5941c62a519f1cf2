import { UserError } from "../../../base/errors.ts";
import { clipChars } from "../../../base/text.ts";
import { lineAt } from "../../../config/decode.ts";
import type { Pace } from "../search/pace.ts";
import { placesOf, type Span } from "./find.ts";
import { inStyleOf, lineEndNear } from "./line_ends.ts";
import { type Redact, withSecrets } from "./secrets.ts";
import { closestLines } from "./similar.ts";
import { type Splice, spliced, type TextFile } from "./text_file.ts";

const MAX_PLACES_NAMED = 10;
const MAX_LINES_SHOWN = 40;

export interface Edit {
  old: string;
  new: string;
  /** The text form's replacement had no line at all: where `old` is whole lines, their line end goes with them. */
  dropsLines?: true;
}

export interface EditContext {
  path: string;
  redact: Redact;
  pace: Pace;
}

/** Takes in the line ends that belong to a match. */
function widened(text: string, { from, to }: Span, edit: Edit): Span {
  if (text[from] === "\n" && text[from - 1] === "\r") from--;
  if (text[to] === "\n" && text[to - 1] === "\r") to--;
  const startsLine = from === 0 || text[from - 1] === "\n";
  const rest = edit.dropsLines && startsLine ? /^[ \t\r]*\n/.exec(text.slice(to))?.[0] : undefined;
  return { from, to: to + (rest?.length ?? 0) };
}

/** The one splice that an edit asks for, or else all the places that it matches. */
function locate(text: string, edit: Edit, redact: Redact): Splice | Span[] {
  const [old, replacement] = [edit.old, edit.new].map((part) => withSecrets(text, part, redact));
  const places = placesOf(text, old, MAX_PLACES_NAMED + 1);
  if (places.length !== 1) return places;
  const { from, to } = widened(text, places[0], edit);
  return { from, to, text: inStyleOf(text.slice(from, to), old, replacement, lineEndNear(text, from)) };
}

function whyNot(text: string, edit: Edit, places: Span[], { path, redact }: EditContext): string {
  if (places.length) {
    const lines = places.slice(0, MAX_PLACES_NAMED).map(({ from }) => lineAt(text, from)).join(", ");
    const more = places.length > MAX_PLACES_NAMED ? " and more" : "";
    return `matches ${path} in several places, at lines ${lines}${more}. Add neighbouring lines until it matches one`;
  }
  const closest = closestLines(text, edit.old);
  if (!closest) return `is not in ${path}, nor is anything like it. Use /grep or /read, and copy the text exactly`;
  const lines = redact(text.slice(closest.from, closest.to)).trimEnd().split(/\r?\n/, MAX_LINES_SHOWN);
  return `is not in ${path}. Copy it exactly, indentation included. The closest text, from line ` +
    `${lineAt(text, closest.from)}:\n${lines.map((line) => clipChars(line, 300)).join("\n")}`;
}

/**
 * Makes all of the edits or throws. Models write them either all against the file that they read or each against the
 * result of the last, so both are tried; where both work, they agree. Also returns the lines where the changes start.
 */
export async function applyEdits(
  file: TextFile,
  edits: readonly Edit[],
  context: EditContext,
): Promise<{ file: TextFile; lines: number[] }> {
  const { path, redact, pace } = context;
  const located: (Splice | Span[])[] = [];
  for (const edit of edits) {
    if (pace.isDue) await pace.rest();
    located.push(locate(file.text, edit, redact));
  }
  const splices = located.filter((each): each is Splice => !Array.isArray(each)).sort((a, b) => a.from - b.from);
  if (splices.length === edits.length && splices.every(({ from }, i) => !i || splices[i - 1].to <= from)) {
    const changed = await spliced(path, file, splices);
    let [line, done] = [1, 0];
    const lines = splices.map(({ from }) => {
      line += lineAt(file.text.slice(done, from), Infinity) - 1;
      done = from;
      return line;
    });
    return { file: changed, lines };
  }
  let current = file;
  const lines: number[] = [];
  for (const [i, edit] of edits.entries()) {
    if (pace.isDue) await pace.rest();
    const [first, now] = [located[i], i ? locate(current.text, edit, redact) : located[i]];
    if (Array.isArray(now)) {
      const reason = Array.isArray(first)
        ? whyNot(file.text, edit, first, context)
        : "overlaps an earlier change. Make the two into one";
      throw new UserError(
        `nothing was changed: the search text${edits.length > 1 ? ` of change ${i + 1}` : ""} ${reason}`,
      );
    }
    lines.push(lineAt(current.text, now.from));
    current = await spliced(path, current, [now]);
  }
  return { file: current, lines };
}
