import type { ComponentChildren, VNode } from "preact";
import { cost, count, duration, tokens } from "../ui/format.ts";
import { Markdown } from "../ui/markdown.tsx";
import { Facts } from "../ui/parts.tsx";
import type { Note } from "./notes.ts";
import { colourOf } from "./row.tsx";
import { type RunTree, type Step, titleOf } from "./tree.ts";

const MAX_SHOWN_FILE_CHARS = 100_000;

const INPUTS = { agent: "Task", model: "", tool: "Arguments", approval: "Asked for", backoff: "Cause", note: "Detail" };

function Part({ title, children }: { title: string; children: ComponentChildren }): VNode | null {
  return children
    ? (
      <div class="part">
        <h3>{title}</h3>
        {children}
      </div>
    )
    : null;
}

function save({ path, content }: NonNullable<Note["file"]>): void {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: path.split("/").at(-1) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

function File({ file }: { file: NonNullable<Note["file"]> }): VNode {
  return (
    <Part title={file.path}>
      <pre>{file.content.slice(0, MAX_SHOWN_FILE_CHARS)}{file.content.length > MAX_SHOWN_FILE_CHARS && "…"}</pre>
      <button type="button" onClick={() => save(file)}>Download</button>
    </Part>
  );
}

function factsOf({ span, totals, note }: Step, tree: RunTree, now: number): Record<string, ComponentChildren> {
  const { start, end = now, firstOutput, usage } = span;
  const times = tree.isTimed && {
    Began: `+${duration(start - tree.start)}`,
    [span.end === undefined ? "So far" : "Took"]: !note && duration(Math.max(0, end - start)),
    "First output": firstOutput && duration(Math.max(0, firstOutput - start)),
  };
  return {
    Agent: span.kind !== "agent" && span.agent,
    "Next model": span.kind === "backoff" && span.name,
    Outcome: span.error ?? (span.kind === "approval" && span.end && "approved"),
    ...times,
    Tokens: totals && `${tokens(totals)}${usage?.estimated ? " (estimated)" : ""}`,
    "Cache read": usage?.cache_read_tokens && count(usage.cache_read_tokens),
    "Cache written": usage?.cache_create_tokens && count(usage.cache_create_tokens),
    Cost: totals && cost(totals.cost_usd),
  };
}

/** The final reply of an agent; until it has one, the latest that it said. */
function replyOf(step: Step, tree: RunTree): string {
  const final = step.parent ? step.output : tree.done?.content;
  return final || (step.children.findLast(({ span, output }) => span.kind === "model" && output)?.output ?? "");
}

/** All that is known of one step. The addressed agent's also lists the run's files. */
export function Details({ step, tree, now }: { step: Step; tree: RunTree; now: number }): VNode {
  const { kind, name } = step.span;
  const isRoot = kind === "agent" && !step.parent;
  const { parent } = step;
  const task = isRoot ? tree.received?.message : parent?.span.name === "agent" && parent.input.replace(name, "").trim();
  const input = kind === "agent" ? task : !step.note?.file && step.input;
  const output = kind === "agent" ? replyOf(step, tree) : step.output;
  const files = (isRoot ? tree.steps : [step, ...step.children]).filter(({ note }) => note?.file);
  return (
    <section
      class={`card details is-${kind} ${colourOf(step)} ${step.note?.tone ?? ""}`}
      aria-label="Selected step"
      tabIndex={0}
    >
      <h2>
        <span class="mark" />
        {titleOf(step)}
      </h2>
      <Facts facts={factsOf(step, tree, now)} />
      <Part title={INPUTS[kind]}>{input && <pre>{input}</pre>}</Part>
      <Part title="Reasoning">{step.reasoning && <p class="plain muted">{step.reasoning}</p>}</Part>
      <Part title={kind === "tool" ? "Result" : "Reply"}>
        {output && (kind === "tool" ? <pre>{output}</pre> : <Markdown text={output} />)}
      </Part>
      {files.map(({ id, note }) => <File key={id} file={note!.file!} />)}
    </section>
  );
}
