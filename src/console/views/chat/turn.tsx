import type { VNode } from "preact";
import { Cancel, Notices } from "../../run/controls.tsx";
import { type Step, titleOf } from "../../run/tree.ts";
import { useRun } from "../../run/use_run.ts";
import { cost, duration } from "../../ui/format.ts";
import { Problem } from "../../ui/load.tsx";
import { Markdown } from "../../ui/markdown.tsx";
import { href } from "../../ui/route.ts";

/** A turn is drawn again as it grows, so it shows only this many of its latest replies and commands. */
const MAX_LINES = 200;

/** A message and what came of it. */
export interface Turn {
  id: string;
  message?: string;
  reply?: string;
  error?: string;
}

const Said = ({ text }: { text?: string }): VNode | null => text ? <p class="said plain">{text}</p> : null;

function ToolLine({ step }: { step: Step }): VNode {
  const { start, end, error, agent } = step.span;
  return (
    <details class={`tool-line ${error ? "failed" : end ? "done" : "open"}`} style={{ "--level": step.level - 1 }}>
      <summary>
        <span class="muted">{step.level > 1 && `${agent} `}</span>
        <b>{titleOf(step)}</b> {step.input} <span class="muted">{error ?? (end && duration(end - start))}</span>
      </summary>
      <pre>{step.output || "No output."}</pre>
    </details>
  );
}

export function StoredTurn({ turn: { id, message, reply, error } }: { turn: Turn }): VNode {
  return (
    <article class="turn">
      <Said text={message} />
      {reply && <Markdown text={reply} />}
      <Problem text={error && `The run ended without a reply: ${error}`} />
      <p class="tools">
        <a href={href(`runs/${id}`)}>See the run</a>
      </p>
    </article>
  );
}

/** A turn as its events tell it: the addressed agent's prose, and every agent's commands. */
export function LiveTurn({ turn: { id, message } }: { turn: Turn }): VNode {
  const run = useRun(id);
  const { steps, done, received } = run.tree;
  const isProse = ({ span, level, output }: Step): boolean => span.kind === "model" && level === 1 && !!output;
  const lines = steps.filter((step) => step.span.kind === "tool" || isProse(step));
  return (
    <article class="turn" aria-busy={!done}>
      <Said text={message ?? received?.message} />
      {lines.length > MAX_LINES && <a href={href(`runs/${id}`)}>See the earlier steps in the run</a>}
      {lines.slice(-MAX_LINES).map((step) =>
        isProse(step) ? <Markdown key={step.id} text={step.output} /> : <ToolLine key={step.id} step={step} />
      )}
      {done?.ok && !steps.some(isProse) && <Markdown text={done.content} />}
      <Notices run={run} />
      <div class="tools muted">
        <a href={href(`runs/${id}`)}>See the run</a>
        {done ? `${duration(done.duration_ms)} · ${cost(done.cost_usd)}` : (
          <>
            <span class="loading">Working…</span>
            <Cancel id={id} />
          </>
        )}
      </div>
    </article>
  );
}
