import type { VNode } from "preact";
import { oneLine } from "../../base/text.ts";
import { compact, cost, duration, percent } from "../ui/format.ts";
import type { Range, Scale } from "./scale.ts";
import { type Step, titleOf } from "./tree.ts";

export const ROW_PX = 28;
const COLOURS = 8;
const GIST_CHARS = 160;
/** An agent's bar shows its own calls as marks, unless it has too many to tell apart. */
const MAX_MARKS = 200;

export const colourOf = ({ colour }: Pick<Step, "colour">): string => `c${colour % COLOURS}`;

export function placed(scale: Scale, [from, to]: Range): { left: string; width: string } {
  return { left: percent(scale.place(from)), width: percent(scale.place(to) - scale.place(from)) };
}

function Bars({ step, scale, now }: { step: Step; scale: Scale; now: number }): VNode | null {
  const { kind, start, end = now, firstOutput } = step.span;
  if (end < scale.range[0] || start > scale.range[1]) return null;
  const calls = kind === "agent" && step.children.length <= MAX_MARKS ? step.children : [];
  return (
    <>
      <span class={`bar ${kind}`} style={placed(scale, [start, end])} />
      {kind === "model" && (
        <span
          class="bar output"
          style={placed(scale, [firstOutput ?? step.span.end ?? now, end])}
        />
      )}
      {calls.filter(({ span }) => span.kind === "model").map(({ id, span: { start, end = now } }) => (
        end > scale.range[0] && start < scale.range[1] && (
          <span key={id} class="bar own" style={placed(scale, [start, end])} />
        )
      ))}
    </>
  );
}

export interface RowProps {
  step: Step;
  index: number;
  scale: Scale;
  now: number;
  isTimed: boolean;
  isSelected: boolean;
  isCollapsed: boolean;
  isDimmed: boolean;
  select(): void;
  toggle(): void;
  zoom(): void;
}

export function Row(props: RowProps): VNode {
  const { step, index, scale, now, isSelected, isCollapsed } = props;
  const { span, totals, note, children } = step;
  const state = span.error ? "failed" : span.end === undefined ? "open" : "";
  const gist = oneLine((span.kind === "model" ? step.output : step.input).slice(0, GIST_CHARS));
  return (
    <div
      id={`step-${step.id}`}
      role="treeitem"
      aria-level={step.level + 1}
      aria-selected={isSelected}
      aria-expanded={children.length ? !isCollapsed : undefined}
      class={`row is-${span.kind} ${colourOf(step)} ${state} ${note?.tone ?? ""} ${props.isDimmed ? "dimmed" : ""}`}
      style={{ top: `${index * ROW_PX}px`, "--level": step.level }}
      onClick={props.select}
      onDblClick={props.zoom}
    >
      <span class="name">
        <span class={children.length ? "twisty" : "leaf"} aria-hidden="true" onClick={props.toggle} />
        <span class="mark" />
        <span class="title">{titleOf(step)}</span>
        {span.error && <span class="flag">{span.error}</span>}
        <span class="gist">{gist}</span>
      </span>
      <span class="track">
        <Bars step={step} scale={scale} now={now} />
      </span>
      <span class="number">{!note && props.isTimed && duration(Math.max(0, (span.end ?? now) - span.start))}</span>
      <span class="number extra">{totals && compact(totals.input_tokens + totals.output_tokens)}</span>
      <span class="number extra">{totals && cost(totals.cost_usd)}</span>
    </div>
  );
}
