import { frame } from "../../agent/dispatcher.ts";
import { History } from "../../agent/history.ts";
import { runStream } from "../../agent/loop.ts";
import type { Stream } from "../../agent/stream.ts";
import type { Writ } from "../../agent/writ.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { firstWord, KB } from "../../base/text.ts";
import { DELEGATION } from "../traits.ts";

const MAX_DEPTH = 2;
const MAX_CHILDREN = 16;
/** A request may carry piped input, which the child often needs; past this it loses its middle. */
const MAX_REQUEST_BYTES = 32 * KB;

const TRAITS = {
  ...DELEGATION,
  delegates: true,
  maxBytes: Infinity,
  offeredTo: (_: unknown, depth: number): boolean => depth < MAX_DEPTH,
};

async function briefing(parent: Stream, task: string): Promise<string> {
  const context = [
    `Top-level request: ${keepHeadAndTail(parent.tree.message, MAX_REQUEST_BYTES)}`,
    `Caller: ${parent.agent.id}`,
    `Depth: ${parent.depth + 1} of ${MAX_DEPTH}`,
    await parent.runtime.delegationContext?.(),
  ].filter(Boolean).join("\n");
  return `${frame("DELEGATION CONTEXT", "DELEGATION CONTEXT", context)}\n\n${task}`;
}

async function delegate(parent: Stream, args: string, fresh: boolean): Promise<{ ok: boolean; body: string }> {
  const [id, task] = firstWord(args);
  const refuse = (reason: string): { ok: false; body: string } => ({ ok: false, body: `ERR: ${reason}` });
  if (!task) return refuse("usage: /agent <id> <task>, all on one line");
  if (parent.depth >= MAX_DEPTH) return refuse(`the delegation depth limit of ${MAX_DEPTH} is reached; do it yourself`);
  if (id === parent.agent.id) return refuse("an agent cannot delegate to itself");
  if (id === "index") return refuse("index takes no delegated work");
  try {
    const agent = await parent.runtime.agents.get(id);
    const content = await briefing(parent, task);
    const child = parent.child(agent, fresh ? new History() : parent.history.child(id));
    return { ok: true, body: await runStream(child, { role: "user", content }) };
  } catch (error) {
    return refuse(parent.runtime.explain(error).message);
  }
}

export const agentWrit: Writ = {
  verb: "agent",
  ...TRAITS,
  usage: "/agent <id> <task> - have an agent do a task, given in full on this one line",
  help: `/agent <id> <task>
Returns that agent's final reply. It sees the user's request and your task, but nothing else of this conversation. \
It remembers your earlier /agent calls to it. Delegation goes ${MAX_DEPTH} levels deep.`,
  run: ({ args }, stream) => delegate(stream, args, false),
};

export const parallelWrit: Writ = {
  verb: "parallel",
  ...TRAITS,
  usage: "/parallel - run agents at once, like this:\n/parallel\n/agent <id> <task>\n/agent <id> <task>\n/endparallel",
  help: `/parallel, then up to ${MAX_CHILDREN} /agent lines, then /endparallel.
They run at the same time, each with a fresh history, so an id may repeat. The results keep the order of the lines.`,
  block: () => ({ end: "/endparallel" }),
  async run({ body = "" }, stream) {
    // A line that is not an /agent line continues the task above it.
    const [stray, ...tasks] = body.split(/^[ \t]*\/agent(?=\s)/m).map((task) => task.trim());
    if (!tasks.length || stray) return "ERR: the block must hold /agent <id> <task> lines, and nothing before them";
    const results = await Promise.all(
      tasks.map((task, i) =>
        i < MAX_CHILDREN
          ? delegate(stream, task, true)
          : { ok: false, body: `SKIPPED: at most ${MAX_CHILDREN} agents run in one /parallel` }
      ),
    );
    const frames = results.map(({ body }, i) => frame(`/agent ${firstWord(tasks[i])[0]}`, "AGENT", body));
    return { ok: results.every(({ ok }) => ok), body: frames.join("\n") };
  },
};
