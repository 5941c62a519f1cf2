import type { Choice, Menu } from "../input/menu.ts";
import { clip, pad, widthOf } from "../terminal/cells.ts";
import { accent, bold, dim } from "../terminal/style.ts";

const MAX_ROWS = 8;

/** A menu or a picker in at most `height` rows: a line with `keys` on it, then the choices around the selected one. */
export function listRows({ rows, index }: Menu<Choice>, keys: string, width: number, height: number): string[] {
  if (!rows.length || height < 3) return [];
  const room = Math.min(MAX_ROWS, height - 1);
  const first = Math.max(0, Math.min(index - (room >> 1), rows.length - room));
  const shown = rows.slice(first, first + room);
  const most = shown.some(({ detail }) => detail) ? Math.max(24, Math.floor(width * 0.55)) : width;
  const labelWidth = Math.min(most, Math.max(...shown.map(({ label }) => widthOf(label))));
  const note = ` ${rows.length > room ? `${index + 1}/${rows.length} · ` : ""}${keys} ╌`;
  return [
    dim(widthOf(note) < width ? "╌".repeat(width - widthOf(note)) + note : "╌".repeat(width)),
    ...shown.map(({ label, detail }, i) => {
      const cell = pad(clip(label, labelWidth), labelWidth);
      return first + i === index ? `${accent("›")} ${bold(cell)}  ${detail}` : `  ${cell}  ${dim(detail)}`;
    }),
  ];
}
