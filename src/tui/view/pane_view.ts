import { clipChars, oneLine, plural } from "../../base/text.ts";
import type { App } from "../app.ts";
import type { Rect } from "../panes/layout.ts";
import type { Pane } from "../panes/pane.ts";
import { clean, clip, pad, spread, widthOf } from "../terminal/cells.ts";
import type { Point } from "../terminal/display.ts";
import { accent, bold, caution, dim, plain, type Style } from "../terminal/style.ts";
import type { Viewport } from "../panes/transcript.ts";
import { identityRow, spinner } from "./identity_row.ts";

const HINTS = "esc interrupt · pgup/dn scroll · /agents · /help";
const CHORD_HINTS = "v s split · w next · z zoom · c close";
const MAX_SUGGESTIONS = 8;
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
    const isCut = !above && !rows.includes(question.heading!.rows(width)[0]);
    return rule(width, caution, `${isCut ? caution("PgUp shows more. ") : ""}${bold(question.prompt)}`, queued);
  }
  if (!activity?.tools) return rule(width, dim, watch && `watching ${watch.loopId} · Enter detaches`, queued);
  const failed = activity.failed ? ` (${activity.failed} failed)` : "";
  return rule(width, dim, `${spinner()} ${plural(activity.tools, "tool call")}…${failed}`, queued);
}

function input(app: App, pane: Pane, width: number, height: number): { rows: string[]; cursor?: Point } {
  const isFocused = pane === app.focused;
  const question = app.questions.shownIn(pane);
  if (question) {
    const always = width < 48 ? "always" : `always allow /${question.verb}`;
    const keys = [["y", "yes"], ["a", always], ["n", "no"]].map(([key, text]) => `${bold(caution(key))} ${text}`);
    return { rows: [isFocused ? keys.join(dim(" · ")) : caution("Ctrl-w w to answer here")] };
  }
  const { rows, cursor } = pane.draft?.view(width - 2) ?? { rows: [""], cursor: { x: 0, y: 0 } };
  const first = Math.max(0, cursor.y + 1 - height);
  const [prompt, style] = isFocused ? [bold(accent("❯")), plain] : [dim("❯"), dim];
  return {
    rows: rows.slice(first, first + height).map((row, i) => `${i ? " " : prompt} ${style(row)}`),
    cursor: { x: Math.min(width - 1, cursor.x + 2), y: cursor.y - first },
  };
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
    running && `${plural(running, "loop")} running`,
  ];
  return [rule(width, dim), spread(dim(HINTS), notes.filter(Boolean).join(" · "), width, 13)];
}

function atMost(room: number, rows: string[]): string[] {
  if (rows.length <= room || room < 2) return rows.slice(0, room);
  return [...rows.slice(0, room - 1), dim(`  … ${rows.length - room + 1} more`)];
}

/** The commands that match the draft. They cover the foot of the scroll region, so that its text does not jump. */
function suggestions({ suggestions }: App, width: number, height: number): string[] {
  if (!suggestions.length || height < 3) return [];
  const room = Math.min(MAX_SUGGESTIONS, height - 1);
  const usageWidth = Math.max(...suggestions.slice(0, room).map(([usage]) => widthOf(usage)));
  const rows = suggestions.map(([usage, effect]) => `  ${pad(usage, usageWidth)}  ${dim(effect)}`);
  return [dim("╌".repeat(width)), ...atMost(room, rows)];
}

/** The transcript, and below it the input that waits. */
function scrollRegion(app: App, pane: Pane, width: number, height: number): Viewport {
  const isAsking = app.questions.shownIn(pane);
  const echoes = isAsking ? [] : pane.waiting.map(({ echo }) => dim(`> ${oneLine(clean(clipChars(echo, 300)))}`));
  const waiting = atMost(Math.min(MAX_WAITING_ROWS, height >> 1), echoes);
  const viewport = pane.transcript.view(width, height - waiting.length);
  const blank = Array<string>(height - waiting.length - viewport.rows.length).fill("");
  const cover = pane === app.focused && !isAsking ? suggestions(app, width, height) : [];
  return { ...viewport, rows: [...viewport.rows, ...blank, ...waiting].slice(0, height - cover.length).concat(cover) };
}

/** A pane's rows, top to bottom. One that is too low for all its chrome loses the footer first, then the header. */
export function drawPane(app: App, pane: Pane, rect: Rect, isAlone: boolean): { rows: string[]; cursor?: Point } {
  const { width, height } = rect;
  const foot = height >= 8 ? footer(app, pane, width, isAlone) : [];
  const headRows = height >= 5 ? 2 : 0;
  const free = height - foot.length - headRows - Number(height >= 3);
  const entry = input(app, pane, width, Math.max(1, free - 1));
  const viewport = scrollRegion(app, pane, width, free - entry.rows.length);
  const middle = height >= 3 ? [toolRow(app, pane, width, viewport)] : [];
  const separator = rule(width, !isAlone && pane === app.focused ? accent : dim);
  const head = headRows ? [identityRow(app, pane, width, viewport), separator] : [];

  const above = [...head, ...viewport.rows, ...middle];
  const cursor = entry.cursor && { x: rect.x + entry.cursor.x, y: rect.y + above.length + entry.cursor.y };
  return { rows: [...above, ...entry.rows, ...foot], cursor };
}
