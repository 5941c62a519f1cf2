import { keepHeadAndTail } from "../../base/head_tail.ts";
import { KB, plural } from "../../base/text.ts";
import type { Item, NoticeItem, Speaker, TextItem } from "../conversation/items.ts";
import type { Pane } from "../panes/pane.ts";
import { Block, countLines } from "../panes/transcript.ts";
import { clean, widthOf, wrap } from "../terminal/cells.ts";
import { agentName, bad, caution, COLOURS, dim, italic, type Style } from "../terminal/style.ts";
import type { Highlighter } from "./highlight.ts";
import { Prose } from "./prose.ts";
import { toolRows } from "./tool_rows.ts";

const TONES: Record<NoticeItem["tone"], Style> = { note: dim, advice: COLOURS.purple, warning: caution, error: bad };
/** Reasoning is wrapped anew at each frame while it streams, so only its end is shown until it is whole. */
const LIVE_REASONING_CHARS = 3000;
const MAX_REASONING_BYTES = 64 * KB;

/** Where one stream's items go. */
interface Lane {
  /** Starts each of its rows. */
  lead: string;
  /** An empty block that a delegated agent's items go before, so that agents that work at once stay apart. */
  end?: Block;
}

function reasoningRows(item: TextItem, width: number, isUnfolded: boolean): string[] {
  if (!isUnfolded) return [dim(`▸ reasoning · ${plural(item.text.length, "character")} (Ctrl-O)`)];
  const text = Object.isFrozen(item)
    ? keepHeadAndTail(item.text, MAX_REASONING_BYTES)
    : item.text.slice(-LIVE_REASONING_CHARS);
  return [dim("▾ reasoning"), ...wrap(dim(italic(clean(text).trim())), width, "  ")];
}

/** Prints the items of one turn, whether they are happening now or were saved. */
export class Printer {
  #lanes = new Map<string, Lane>();
  #shown = new Map<Item, Block | Prose>();
  /** The block after which the addressed agent's next line needs no gap. */
  #lastLine?: Block;
  #isNamed = false;

  /** The work of any agent but `unnamedAgent` gets a heading. */
  constructor(private pane: Pane, private highlighter: Highlighter, private unnamedAgent: string) {}

  add(item: Item): void {
    const { transcript } = this.pane;
    if (item.kind === "input") return this.pane.echo(item.text);
    const lane = this.#laneOf(item);
    const place = (block: Block): Block => lane.end ? transcript.addBefore(block, lane.end) : transcript.add(block);
    const isProse = item.kind === "reply" || item.kind === "summary";
    if (!lane.end) this.#separate(item, isProse);
    if (isProse) {
      const prose = new Prose(transcript, this.highlighter, place, item.kind === "reply" ? lane.lead : `${dim("│")} `);
      prose.push(item.text);
      this.#shown.set(item, prose);
      return;
    }
    const block = new Block((width, isUnfolded) =>
      this.#rowsOf(item, width - widthOf(lane.lead), isUnfolded).map((row) => lane.lead + row)
    );
    this.#shown.set(item, place(block));
    if (!lane.end) this.#lastLine = block;
    this.update(item);
  }

  /** A reply that has been added, for its next text. */
  proseOf(item: TextItem): Prose {
    return this.#shown.get(item) as Prose;
  }

  /** An item other than a reply has changed. */
  update(item: Item): void {
    const lines = "tool" in item && item.ok !== undefined
      ? countLines(item.result) + (item.diff?.lines.length ?? 0)
      : 1;
    this.pane.transcript.update(this.#shown.get(item) as Block, lines);
  }

  #rowsOf(item: Exclude<Item, { kind: "input" }>, width: number, isUnfolded: boolean): string[] {
    if ("tool" in item) return toolRows(item, width, isUnfolded);
    if (item.kind === "notice") return wrap(TONES[item.tone](clean(item.text)), width);
    return reasoningRows(item, width, isUnfolded);
  }

  /** Prose has a gap on both sides, and lines that follow each other have none. */
  #separate(item: Item & Speaker, isProse: boolean): void {
    const { transcript } = this.pane;
    if (item.kind === "notice") return;
    if (item.kind === "summary") return transcript.printHeading(dim("Earlier messages, summarised"));
    if (!this.#isNamed && item.kind !== "shell" && item.agent !== this.unnamedAgent) {
      transcript.printHeading(agentName(clean(item.agent)));
    }
    this.#isNamed = true;
    if (isProse || transcript.blocks.at(-1) !== this.#lastLine) transcript.gap();
  }

  #laneOf({ agent, streams }: Speaker): Lane {
    if (!streams.length) return { lead: "" };
    const known = this.#lanes.get(streams.join());
    if (known) return known;
    const { transcript } = this.pane;
    const { lead = "", end: parentEnd } = this.#lanes.get(streams.slice(0, -1).join()) ?? {};
    const [heading, end] = [new Block(() => [`${lead}  ${agentName(clean(agent))}`]), new Block(() => [], 0)];
    transcript.add(end, parentEnd ? transcript.addBefore(heading, parentEnd) : transcript.add(heading));
    const lane = { lead: `${lead}  ${dim("│")} `, end };
    this.#lanes.set(streams.join(), lane);
    return lane;
  }
}
