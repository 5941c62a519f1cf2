// The agents, the scripted model and the runs that `deno task demo --console` and these tests look at.
import { sleep } from "../../src/base/async.ts";
import { toUtf8 } from "../../src/base/text.ts";
import type { Client } from "../support/api.ts";
import type { Call, Script } from "../support/model.ts";
import type { World } from "../support/world.ts";

export const INCIDENT = "Checkout was slow last night. Find out why, and write the incident report.";

const AGENTS = [
  { id: "logs", role: "Reads application logs", model: "ollama/small" },
  { id: "metrics", role: "Reads dashboards and alerts", model: "ollama/small" },
  { id: "deploys", role: "Knows what was released, and when", model: "ollama/small" },
  { id: "database", role: "Explains slow queries", model: "ollama/large" },
  { id: "scribe", role: "Writes reports", model: "ollama/large", advisor: { model: "ollama/judge", mode: "gate" } },
  { id: "on-call", role: "Acts on incidents", model: "ollama/large", approve: ["/schedule"] },
];

const MEMORIES = [
  ["Release 4.18 changed the orders query", "It filters by coupon code, which has no index.", "release"],
  ["Checkout's latency target", "The 95th percentile must stay under 400 ms.", "checkout"],
];

const REPORT = `# Slow checkout

Release 4.18 added a filter on orders.coupon_code, which has no index.
Latency rose from 310 ms to 2.4 s between 21:05 and 23:40.
`;

/** Each agent's replies, round by round. */
const ROUNDS: Record<string, string[]> = {
  index: [
    "I will look at three sources at once.\n/parallel\n/agent logs Find errors in checkout since 20:00\n" +
    "/agent metrics When did latency rise, and where?\n/agent deploys What was released yesterday?\n/endparallel\n",
    "They all point to one query.\n/agent scribe Write the incident report\n",
    "**Release 4.18** made checkout slow. It filters orders by `coupon_code`, which has no index.\n\n" +
    "| | Before | During |\n|---|--:|--:|\n| Latency (p95) | 310 ms | 2.4 s |\n| Time-outs | 0 | 212 |\n\n" +
    "1. Add the index.\n2. Alert on full table scans.\n\nThe report is in `incident.md`.",
  ],
  logs: [
    "/read checkout.log\n",
    "The log is not saved here, but the alert counted 212 time-outs, all on the orders query.",
  ],
  metrics: [
    "Latency rose at 21:05, in the database.\n/agent database Why is the orders query slow?\n",
    "The 95th percentile went from 310 ms to 2.4 s, because the orders query scans the whole table.",
  ],
  deploys: ["/mem search release\n", "Release 4.18 went out at 21:02 and changed the orders query."],
  database: ["/mem search orders query\n", "It filters by coupon_code, which has no index, so it reads every row."],
  scribe: [
    `/write incident.md\n${REPORT}/endwrite\n`,
    "The report is written.",
    "The report is in incident.md: release 4.18 added a filter with no index.",
  ],
  "on-call": ["I would like to keep watch.\n/schedule daily at 9:00: Check checkout's latency\n", "That is settled."],
};

const SMALL_TALK = [
  "Let me see what I remember.\n/mem search checkout\n",
  "This model is a **script**, so it has not understood you. The server, the agents and their commands are real.",
];

function replyTo({ model, system, messages, all }: Call) {
  if (model === "judge") {
    if (all.includes("The report is in")) return "<signal>CONTINUE</signal>";
    return "<signal>REDIRECT</signal><guidance>Name the file and the cause.</guidance>";
  }
  const agent = AGENTS.find(({ id }) => system.includes(`Be the demo's ${id}.`))?.id;
  const round = messages.filter(({ role }) => role === "assistant").length;
  const rounds = ROUNDS[agent ?? (messages[0].text.includes(INCIDENT) ? "index" : "")];
  return rounds?.[round] ?? SMALL_TALK[Number(messages.at(-1)!.text.includes("[TOOL RESULTS]"))];
}

/** Streams a reply as Ollama does, at a model's pace, and with counts that follow the lengths. */
async function* streamed(call: Call, gapMs: number) {
  const text = replyTo(call);
  const line = (fields: object) => toUtf8(`${JSON.stringify(fields)}\n`);
  await sleep(gapMs * (call.model === "large" ? 12 : 7));
  for (const content of text.match(/.{1,12}/gs)!) {
    yield line({ message: { content }, done: false });
    await sleep(gapMs);
  }
  yield line({
    done: true,
    done_reason: "stop",
    prompt_eval_count: call.all.length >> 2,
    eval_count: text.length >> 2,
  });
}

export function consoleScript(gapMs: number): Script {
  let isOverloaded = false;
  return (call) => {
    if (call.last.includes("Translate")) return { status: 404, text: "no such model" };
    // Every other first call of one agent is refused, so that there is a retry to look at.
    if (call.last.includes("What was released") && (isOverloaded = !isOverloaded)) return { status: 503, text: "busy" };
    return new Response(ReadableStream.from(streamed(call, gapMs)));
  };
}

export function prepareHome(world: World) {
  const price = (input: number, output: number) => ({ input, output, context: 131_072 });
  world.put("master_model", "ollama/large\n");
  world.put("prices.json", { "ollama/large": price(3, 15), "ollama/small": price(1, 5), "ollama/judge": price(5, 25) });
}

/** Gives a tenant something in every view. Returns the id of the incident's run. */
export async function seed(tenant: Client): Promise<string> {
  for (const agent of AGENTS) await tenant.post("/v1/agents", { ...agent, goal: `Be the demo's ${agent.id}.` });
  for (const [title, content, tag] of MEMORIES) {
    await tenant.post("/v1/memory/entries", { type: "project", title, content, tags: [tag] });
  }
  await tenant.post("/v1/schedules", { schedule: "daily at 8:00", message: "Summarise yesterday's alerts" });
  const { body: { id } } = await tenant.post("/v1/conversations", { title: "What do you know about checkout?" });
  const [incident] = await Promise.all([
    tenant.run({ message: INCIDENT }),
    tenant.events(`/v1/conversations/${id}/messages`, { message: "What do you know about checkout?" }),
    tenant.run({ message: "Translate the report into French" }),
    tenant.begin({ body: { agent: "on-call", message: "Keep an eye on checkout" }, upTo: "approval_required" })
      .then(({ leave }) => leave()),
  ]);
  return incident[0].request_id;
}
