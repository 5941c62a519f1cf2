import type { App } from "../app.ts";
import { arrange, type Arrangement, type Rect } from "../panes/layout.ts";
import type { Pane } from "../panes/pane.ts";
import type { Frame, Point } from "../terminal/display.ts";
import { dim } from "../terminal/style.ts";
import type { Size } from "../terminal/terminal.ts";
import { drawPane } from "./pane_view.ts";

/** When a window shrinks until a pane is smaller than this, only the focused pane is shown. */
const USABLE: Size = { width: 12, height: 5 };

function arrangeShown(app: App, size: Size): Arrangement<Pane> {
  const all = arrange(app.layout, size);
  const fits = all.places.values().every(({ width, height }) => width >= USABLE.width && height >= USABLE.height);
  return fits && !app.isZoomed ? all : arrange({ leaf: app.focused }, size);
}

export function paneAt(app: App, point: Point): Pane | undefined {
  const holds = ({ x, y, width, height }: Rect): boolean =>
    point.x >= x && point.x < x + width && point.y >= y && point.y < y + height;
  return arrangeShown(app, app.display.terminal.size()).places.entries().find(([, place]) => holds(place))?.[0];
}

export function drawApp(app: App, size: Size): Frame {
  const { places, dividers } = arrangeShown(app, size);
  // Text keeps a cell clear of an upright divider, which is drawn with that margin.
  const inset = ({ x, width, ...rest }: Rect): Rect => {
    const [left, right] = [Number(x > 0), Number(x + width < size.width)];
    return { ...rest, x: x + left, width: width - left - right };
  };
  const frame: Frame = {
    takesMouse: app.takesMouse,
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
