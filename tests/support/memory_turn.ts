// Runs the loop with no provider, disk or network, for tests that run it many times or look at what the models are handed.
import { toFailure, TurnError } from "../../src/agent/errors.ts";
import { History } from "../../src/agent/history.ts";
import { runTurn } from "../../src/agent/turn.ts";
import { agentWrit, parallelWrit } from "../../src/writs/agents/delegate.ts";
import { moreWrit } from "../../src/writs/more.ts";

export const call = (name, input) => ({
  id: crypto.randomUUID(),
  name,
  arguments: typeof input === "string" ? input : JSON.stringify(input),
});

/** `replies` is a list whose last repeats, or a function of the call and the model's id. Summaries are answered apart. */
export async function memoryTurn({ replies, writs = [], agents = {}, window = 200_000, person, ...options }) {
  const calls = [];
  const events = [];
  let answered = 0;
  const models = {
    defaultModel: () => "index",
    contextWindow: () => window,
    price: () => undefined,
    async call([model], asked) {
      calls.push(asked);
      const scripted = () => Array.isArray(replies) ? replies[answered++] ?? replies.at(-1) : replies(asked, model);
      const given = asked.system.startsWith("You summarise") ? "a summary" : await scripted();
      const reply = { text: "", stop: "complete", ...typeof given === "string" ? { text: given } : given };
      for (const delta of reply.text.match(/[^]{1,9}/g) ?? []) asked.onText?.(delta);
      await asked.onUsage(model, { input: 10, output: 1, cacheRead: 0, cacheWrite: 0 });
      return reply;
    },
  };
  const get = (id) => {
    if (id !== "index" && !agents[id]) throw new TurnError("agent_not_found", `unknown agent ${id}`);
    return { id, model: id, ...agents[id] };
  };
  const result = await runTurn({
    runtime: {
      models,
      agents: { get, list: () => Object.keys(agents).map(get) },
      writs: [...writs, agentWrit, parallelWrit, moreWrit],
      person,
      redact: (text) => text,
      explain: toFailure,
    },
    agent: get("index"),
    history: new History(),
    message: "go",
    signal: new AbortController().signal,
    emit: (event) => events.push(event),
    ...options,
  });
  return { ...result, calls, events };
}
