import type { Agent } from "../../agent/definition/agent.ts";
import { frame } from "../../agent/dispatch/frames.ts";
import { History } from "../../agent/history.ts";
import { runStream } from "../../agent/loop.ts";
import { runningOn, until } from "../../agent/reply/blocks.ts";
import type { Stream } from "../../agent/stream.ts";
import type { TypedInput, Writ, WritText } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { firstWord, KB } from "../../base/text.ts";
import { DELEGATION } from "../traits.ts";

const MAX_DEPTH = 2;
const MAX_CHILDREN = 16;
/** A request may carry piped input, which the child often needs; past this it loses its middle. */
const MAX_REQUEST_BYTES = 32 * KB;

export interface Task {
  id: string;
  task: string;
}

interface Outcome {
  ok: boolean;
  body: string;
}

/** An agent and its first message, or why it cannot be given the task. */
type Briefing = { agent: Agent; content: string } | Outcome;

const TRAITS = {
  ...DELEGATION,
  delegates: true,
  hasSteps: true,
  maxBytes: Infinity,
  offeredTo: (_: unknown, depth: number): boolean => depth < MAX_DEPTH,
};

const refuse = (reason: string): Outcome => ({ ok: false, body: `ERR: ${reason}` });

function readTask(text: string): Task {
  const [id, task] = firstWord(text);
  return { id, task };
}

/** An agent's id and a task of any length, for each verb that takes them. */
export const TASK_INPUT: Omit<TypedInput<Task>, "description"> = {
  schema: {
    type: "object",
    properties: { id: { type: "string" }, task: { type: "string" } },
    required: ["id", "task"],
  },
  fromText: ({ args, body = "" }) => readTask(`${args}\n${body}`),
  toText({ id, task }): WritText {
    const [first, ...rest] = task.trim().split("\n");
    return { args: `${id} ${first}`.trim(), ...(rest.length && { body: `${rest.join("\n")}\n` }) };
  },
};

async function brief(parent: Stream, { id, task }: Task): Promise<Briefing> {
  const { runtime, agent: caller, depth } = parent;
  if (!task.trim()) return refuse("usage: /agent <id> <task>");
  if (depth >= MAX_DEPTH) return refuse(`the delegation depth limit of ${MAX_DEPTH} is reached; do it yourself`);
  if (id === caller.id) return refuse("an agent cannot delegate to itself");
  if (id === "index") return refuse("index takes no delegated work");
  try {
    const { agent, extra } = await parent.step("lookup", async () => ({
      agent: await runtime.agents.get(id),
      extra: await runtime.delegationContext?.(),
    }));
    const context = [
      `Top-level request: ${keepHeadAndTail(parent.tree.message, MAX_REQUEST_BYTES)}`,
      `Caller: ${caller.id}`,
      `Depth: ${depth + 1} of ${MAX_DEPTH}`,
      extra,
    ].filter(Boolean).join("\n");
    return { agent, content: `${frame("DELEGATION CONTEXT", "DELEGATION CONTEXT", context)}\n\n${task}` };
  } catch (error) {
    return refuse(runtime.explain(error).message);
  }
}

/** The child's stream starts before the first wait, so children are numbered in the order of the calls. */
async function delegate(parent: Stream, briefing: Briefing, history: History): Promise<Outcome> {
  if ("ok" in briefing) return briefing;
  const { agent, content } = briefing;
  try {
    return { ok: true, body: await runStream(parent.child(agent, history), { role: "user", content }) };
  } catch (error) {
    await history.closeTurn();
    return refuse(parent.runtime.explain(error).message);
  }
}

export const agentWrit: Writ<Task> = {
  verb: "agent",
  ...TRAITS,
  usage: "/agent <id> <task> - delegate; a task of several lines ends with /endagent",
  help: `/agent <id> <task>
Returns that agent's final reply. The task runs on to a line /endagent, or else to your next command. The agent sees \
the user's request and your task, but nothing else of this conversation. It remembers your earlier /agent calls to it. \
Delegation goes ${MAX_DEPTH} levels deep.`,
  input: { ...TASK_INPUT, description: "Have another agent do a task. It sees only the user's request and the task." },
  block: () => runningOn("agent"),
  async run(task, stream) {
    const briefing = await brief(stream, task);
    return "ok" in briefing ? briefing : delegate(stream, briefing, stream.history.child(task.id));
  },
};

/** A line that is not an /agent line continues the task above it, which an /endagent may end. */
function readTasks(body: string): Task[] {
  return body.split(/^[ \t]*\/endagent[ \t\r]*$/m).flatMap((part) => {
    const [stray, ...tasks] = part.split(/^[ \t]*\/agent(?=\s)/m);
    if (stray.trim()) throw new UserError("the block must hold /agent <id> <task> lines, and nothing before them");
    return tasks.map(readTask);
  });
}

export const parallelWrit: Writ<{ tasks: Task[] }> = {
  verb: "parallel",
  ...TRAITS,
  usage: "/parallel, then /agent lines, then /endparallel - run them at once",
  help: `/parallel, then up to ${MAX_CHILDREN} /agent lines, then /endparallel.
They run at the same time, each with a fresh history, so an id may repeat. The results keep the order of the lines.`,
  input: {
    description: `Have up to ${MAX_CHILDREN} agents do independent tasks at once.`,
    schema: { type: "object", properties: { tasks: { type: "array", items: TASK_INPUT.schema } }, required: ["tasks"] },
    fromText: ({ body = "" }) => ({ tasks: readTasks(body) }),
    toText: ({ tasks }) => ({ args: "", body: tasks.map(({ id, task }) => `/agent ${id} ${task}\n`).join("") }),
  },
  block: () => until("/endparallel"),
  async run({ tasks }, stream) {
    if (!tasks.length) return "ERR: there are no tasks; the block must hold /agent <id> <task> lines";
    const skipped = { ok: false, body: `SKIPPED: at most ${MAX_CHILDREN} agents run in one /parallel` };
    const briefings: Briefing[] = [];
    for (const [i, task] of tasks.entries()) briefings.push(i < MAX_CHILDREN ? await brief(stream, task) : skipped);
    const results = await Promise.all(briefings.map((briefing) => delegate(stream, briefing, new History())));
    const frames = results.map(({ body }, i) => frame(`/agent ${tasks[i].id}`, "AGENT", body));
    return { ok: results.every(({ ok }) => ok), body: frames.join("\n") };
  },
};
