import { clipChars, oneLine, plural } from "../../base/text.ts";
import type { App } from "../app.ts";
import type { Rect } from "../panes/layout.ts";
import type { Pane } from "../panes/pane.ts";
import { clean, clip, spread, widthOf } from "../terminal/cells.ts";
import type { Point } from "../terminal/display.ts";
import { accent, bold, caution, COLOURS, dim, type Style } from "../terminal/style.ts";
import type { Viewport } from "../panes/transcript.ts";
import { identityRow, spinner } from "./identity_row.ts";
import { inputRows } from "./input_rows.ts";
import { listRows } from "./list_rows.ts";

const HINTS = "esc interrupt · pgup/dn scroll · /agents · /help";
const CHORD_HINTS = "v s split · w next · z zoom · c close";
const MAX_WAITING_ROWS = 3;

/** A dashed row with a label in brackets near its start, and a note near its end. */
function rule(width: number, style: Style, label = "", note = ""): string {
  const start = label && `${style("─── [")}${clip(label, width - 7)}${style("]")} `;
  const end = note && ` ${note} ${style("─")}`;
  const dashes = width - widthOf(start) - widthOf(end);
  if (dashes >= 0) return start + style("─".repeat(dashes)) + end;
  return start && end ? rule(width, style, label) : start || end;
}

function toolRow(app: App, pane: Pane, width: number, { rows, above }: Viewport): string {
  const { activity, waiting, watch } = pane;
  const question = app.questions.shownIn(pane);
  const queued = waiting.length ? `queued (${waiting.length} waiting)` : "";
  if (question) {
    const isCut = !above && !rows.includes(question.blocks[1].rows(pane.transcript.look)[0]);
    return rule(width, caution, `${isCut ? caution("PgUp shows more. ") : ""}${bold(question.prompt)}`, queued);
  }
  if (pane.picker) return rule(width, accent, bold(pane.picker.title), queued);
  if (pane.draft?.isShell) return rule(width, COLOURS.pink, "shell command", queued);
  if (!activity?.tools) return rule(width, dim, watch && `watching ${watch.loopId} · Enter detaches`, queued);
  const failed = activity.failed ? ` (${activity.failed} failed)` : "";
  return rule(width, dim, `${spinner()} ${plural(activity.tools, "tool call")}…${failed}`, queued);
}

function footer(app: App, pane: Pane, width: number, isAlone: boolean): string[] {
  if (app.isInChord && pane === app.focused) return [rule(width, dim), accent(CHORD_HINTS)];
  if (!isAlone) return ["", ""];
  const { panes, loops, questions } = app;
  const running = loops.values().filter(({ state }) => state === "running").toArray().length;
  const asks = panes.some((other) => other !== pane && questions.shownIn(other));
  const notes = [
    asks && caution("another pane needs an answer"),
    panes.length > 1 && `pane ${panes.indexOf(pane) + 1} of ${panes.length}${app.isZoomed ? ", zoomed" : ""}`,
    pane.transcript.look.isUnfolded && dim("unfolded"),
    running && `${plural(running, "loop")} running`,
  ];
  return [rule(width, dim), spread(dim(HINTS), notes.filter(Boolean).join(" · "), width, 13)];
}

function atMost(room: number, rows: string[]): string[] {
  if (rows.length <= room || room < 2) return rows.slice(0, room);
  return [...rows.slice(0, room - 1), dim(`  … ${rows.length - room + 1} more`)];
}

/** A picker or the menu. It covers the foot of the scroll region, so that the text there does not jump. */
function list(app: App, pane: Pane, width: number, height: number): string[] {
  if (pane.picker) return listRows(pane.picker.menu, "↑↓ move · enter takes · esc closes", width, height);
  return pane === app.focused ? listRows(app.menu, "↑↓ move · → takes", width, height) : [];
}

/** The transcript, and below it the input that waits. */
function scrollRegion(app: App, pane: Pane, width: number, height: number): Viewport {
  const { steering = [], search } = pane;
  const inputs = [...steering.map((text) => `↳ steering: ${text}`), ...pane.waiting.map(({ echo }) => `> ${echo}`)];
  const echoes = app.questions.shownIn(pane) ? [] : inputs.map((text) => dim(oneLine(clean(clipChars(text, 300)))));
  const waiting = atMost(Math.min(MAX_WAITING_ROWS, height >> 1), echoes);
  const viewport = pane.transcript.view(width, height - waiting.length);
  const rows = search ? viewport.rows.map((row) => search.mark(row)) : viewport.rows;
  const blank = Array<string>(height - waiting.length - rows.length).fill("");
  const cover = list(app, pane, width, height);
  return { ...viewport, rows: [...rows, ...blank, ...waiting].slice(0, height - cover.length).concat(cover) };
}

/** A pane's rows, top to bottom. One that is too low for all its chrome loses the footer first, then the header. */
export function drawPane(app: App, pane: Pane, rect: Rect, isAlone: boolean): { rows: string[]; cursor?: Point } {
  const { width, height } = rect;
  const foot = height >= 8 ? footer(app, pane, width, isAlone) : [];
  const headRows = height >= 5 ? 2 : 0;
  const free = height - foot.length - headRows - Number(height >= 3);
  const entry = inputRows(app, pane, width, Math.max(1, free - 1));
  const viewport = scrollRegion(app, pane, width, free - entry.rows.length);
  const middle = height >= 3 ? [toolRow(app, pane, width, viewport)] : [];
  const separator = rule(width, !isAlone && pane === app.focused ? accent : dim);
  const head = headRows ? [identityRow(app, pane, width, viewport), separator] : [];

  const above = [...head, ...viewport.rows, ...middle];
  const cursor = entry.cursor && { x: rect.x + entry.cursor.x, y: rect.y + above.length + entry.cursor.y };
  return { rows: [...above, ...entry.rows, ...foot], cursor };
}
