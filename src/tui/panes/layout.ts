// The split tree. It is never changed in place, so a split can be tried and then refused.
import type { Point } from "../terminal/display.ts";
import type { Size } from "../terminal/terminal.ts";

/** `row`: side by side. `column`: stacked. */
export type Direction = "row" | "column";
export type Layout<Leaf> = { leaf: Leaf } | { direction: Direction; children: Layout<Leaf>[] };
export type Rect = Point & Size;

export const MIN_WIDTH = 24;
export const MIN_HEIGHT = 8;

/** In pre-order. */
export function leavesOf<Leaf>(layout: Layout<Leaf>): Leaf[] {
  return "leaf" in layout ? [layout.leaf] : layout.children.flatMap(leavesOf);
}

export function mapLeaves<From, To>(layout: Layout<From>, convert: (leaf: From) => To): Layout<To> {
  if ("leaf" in layout) return { leaf: convert(layout.leaf) };
  return { direction: layout.direction, children: layout.children.map((child) => mapLeaves(child, convert)) };
}

/** Equal siblings: a child that runs the same way gives its own children, and an only child stands for the whole. */
export function join<Leaf>(direction: Direction, parts: Layout<Leaf>[]): Layout<Leaf> {
  const children = parts.flatMap((part) => "children" in part && part.direction === direction ? part.children : part);
  return children.length === 1 ? children[0] : { direction, children };
}

export function split<Leaf>(layout: Layout<Leaf>, at: Leaf, added: Leaf, direction: Direction): Layout<Leaf> {
  if ("leaf" in layout) return layout.leaf === at ? join(direction, [layout, { leaf: added }]) : layout;
  return join(layout.direction, layout.children.map((child) => split(child, at, added, direction)));
}

/** The last leaf is never removed. */
export function remove<Leaf>(layout: Layout<Leaf>, leaf: Leaf): Layout<Leaf> {
  if ("leaf" in layout) return layout;
  const kept = layout.children.filter((child) => !("leaf" in child && child.leaf === leaf));
  return join(layout.direction, kept.map((child) => remove(child, leaf)));
}

export interface Arrangement<Leaf> {
  places: Map<Leaf, Rect>;
  /** The one-cell separators, each with the direction of the split that it divides. */
  dividers: (Rect & { direction: Direction })[];
}

export function arrange<Leaf>(layout: Layout<Leaf>, size: Size): Arrangement<Leaf> {
  const arrangement: Arrangement<Leaf> = { places: new Map(), dividers: [] };
  const place = (node: Layout<Leaf>, rect: Rect): void => {
    if ("leaf" in node) return void arrangement.places.set(node.leaf, rect);
    const { direction, children } = node;
    const [start, length] = direction === "row" ? ["x", "width"] as const : ["y", "height"] as const;
    const room = rect[length] - (children.length - 1);
    let offset = rect[start];
    children.forEach((child, i) => {
      if (i) arrangement.dividers.push({ ...rect, [start]: offset++, [length]: 1, direction });
      const share = Math.floor(room / children.length) + Number(i < room % children.length);
      place(child, { ...rect, [start]: offset, [length]: share });
      offset += share;
    });
  };
  place(layout, { x: 0, y: 0, ...size });
  return arrangement;
}
