import type { Message, ToolCall } from "../types.ts";

/**
 * The order of a reply's parts, which a provider wants kept around its reasoning. The text and the calls stay in the
 * message, so their places hold only the provider's own fields for them.
 */
export type Layout = { kind: "reasoning" | "text" | "call"; fields: object }[];

interface Parts<Part> {
  text(content: string, fields?: object): Part;
  call(call: ToolCall, fields?: object): Part;
}

/** The parts of an assistant's message in the order of `layout`. Those that it has no place for come last. */
export function inOrder<Part>({ content, calls = [] }: Message, layout: Layout, make: Parts<Part>): Part[] {
  const parts: Part[] = [];
  const unplaced = [...calls];
  for (const { kind, fields } of layout) {
    if (kind === "reasoning") parts.push(fields as Part);
    else if (kind === "call" && unplaced.length) parts.push(make.call(unplaced.shift()!, fields));
    else if (kind === "text" && content) {
      parts.push(make.text(content, fields));
      content = "";
    }
  }
  return [...parts, ...(content ? [make.text(content)] : []), ...unplaced.map((call) => make.call(call))];
}
