// A pane's input area: the draft, or what has taken its place, below the keys of an open question.
import type { App } from "../app.ts";
import type { Pane } from "../panes/pane.ts";
import type { Search } from "../panes/search.ts";
import type { OpenQuestion } from "../questions/questions.ts";
import { widthOf, wrap } from "../terminal/cells.ts";
import type { Point } from "../terminal/display.ts";
import { accent, bold, caution, COLOURS, dim, plain } from "../terminal/style.ts";

export interface InputRows {
  rows: string[];
  cursor?: Point;
}

/** Keys with their effects, on as many rows as they need. No pair is split between two. */
function legend(pairs: (string[] | false | undefined)[], width: number): string[] {
  const rows: string[] = [];
  for (const [key, effect] of pairs.filter((pair) => !!pair)) {
    const text = `${bold(caution(key))} ${effect}`;
    const joined = `${rows.at(-1)}${dim(" · ")}${text}`;
    if (rows.length && widthOf(joined) <= width) rows[rows.length - 1] = joined;
    else rows.push(...wrap(text, width));
  }
  return rows;
}

function questionKeys(app: App, pane: Pane, { always, offeredBy, takesReason }: OpenQuestion, width: number): string[] {
  if (pane !== app.focused) return [caution("Ctrl-w w to answer here")];
  if (pane.picker || pane.search) return legend([["esc", "to answer"]], width);
  if (offeredBy) return legend([["enter", `always allows ${bold(always!.label)}`], ["esc", "goes back"]], width);
  if (pane.draft && !pane.draft.isEmpty) {
    return legend(
      [["esc", "sets your draft aside to answer"], takesReason && ["ctrl-n", "no, with this message"]],
      width,
    );
  }
  const hasRoomForReason = takesReason && width >= 60;
  const pairs = [["y", "yes"], always && ["a", "always…"], ["n", "no"]];
  return legend([...pairs, hasRoomForReason && ["ctrl-n", "no, with a message you type first"]], width);
}

function searchRow({ text, matches, index, isDone }: Search): string {
  const place = `${matches.length ? index + 1 : 0} of ${matches.length}${isDone ? "" : "…"}`;
  return `${accent("find")} ${bold(text)} ${dim(`· ${place} · ↑ older · ↓ newer · esc closes`)}`;
}

function draftRows(app: App, pane: Pane, width: number, height: number): InputRows {
  const { draft, picker, search } = pane;
  if (search) return { rows: [searchRow(search)] };
  if (picker) {
    const row = `${bold(accent("❯"))} ${picker.query}`;
    const state = !picker.isLoaded ? "  loading…" : !picker.menu.rows.length ? "  no match" : "";
    const hint = picker.query ? state : state.trim() || "type to filter";
    return { rows: [row + dim(hint)], cursor: { x: Math.min(width - 1, widthOf(row)), y: 0 } };
  }
  const { rows, cursor } = draft?.view(width - 2) ?? { rows: [""], cursor: { x: 0, y: 0 } };
  const first = Math.max(0, cursor.y + 1 - height);
  const [mark, colour] = draft?.isShell ? ["!", COLOURS.pink] : ["❯", accent];
  const [prompt, style] = pane === app.focused ? [bold(colour(mark)), plain] : [dim(mark), dim];
  return {
    rows: rows.slice(first, first + height).map((row, i) => `${i ? " " : prompt} ${style(row)}`),
    cursor: { x: Math.min(width - 1, cursor.x + 2), y: cursor.y - first },
  };
}

export function inputRows(app: App, pane: Pane, width: number, height: number): InputRows {
  const question = app.questions.shownIn(pane);
  const keys = question ? questionKeys(app, pane, question, width).slice(0, Math.max(1, height - 1)) : [];
  if (keys.length >= height) return { rows: keys };
  const { rows, cursor } = draftRows(app, pane, width, height - keys.length);
  return { rows: [...keys, ...rows], cursor: cursor && { ...cursor, y: cursor.y + keys.length } };
}
