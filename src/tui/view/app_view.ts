import type { App } from "../app.ts";
import { arrange, type Rect } from "../panes/layout.ts";
import type { Frame } from "../terminal/display.ts";
import { dim } from "../terminal/style.ts";
import type { Size } from "../terminal/terminal.ts";
import { drawPane } from "./pane_view.ts";

/** When a window shrinks until a pane is smaller than this, only the focused pane is shown. */
const USABLE: Size = { width: 12, height: 5 };

export function drawApp(app: App, size: Size): Frame {
  const all = arrange(app.layout, size);
  const fits = all.places.values().every(({ width, height }) => width >= USABLE.width && height >= USABLE.height);
  const { places, dividers } = fits && !app.isZoomed ? all : arrange({ leaf: app.focused }, size);
  // Text keeps a cell clear of an upright divider, which is drawn with that margin.
  const inset = ({ x, width, ...rest }: Rect): Rect => {
    const [left, right] = [Number(x > 0), Number(x + width < size.width)];
    return { ...rest, x: x + left, width: width - left - right };
  };
  const frame: Frame = {
    patches: dividers.map(({ direction, ...rect }) =>
      direction === "row"
        ? { x: rect.x - 1, y: rect.y, width: 3, rows: Array(rect.height).fill(dim(" │")) }
        : { ...inset(rect), rows: [dim("═".repeat(inset(rect).width))] }
    ),
  };
  for (const [pane, place] of places) {
    const rect = inset(place);
    const { rows, cursor } = drawPane(app, pane, rect, places.size === 1);
    frame.patches.push({ ...rect, rows });
    if (pane === app.focused) frame.cursor = cursor;
    frame.isAnimated ||= !!pane.activity && !app.questions.shownIn(pane);
  }
  return frame;
}
