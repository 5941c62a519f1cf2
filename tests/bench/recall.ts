// How often search finds the turn that answers a question, on a copy of LoCoMo that you supply (docs/concepts/structured-memory.md).
//   deno run -A tests/bench/recall.ts locomo10.json
import { bootMemory, memoryOf } from "../support/memory.ts";
import { print } from "./measure.ts";

interface Sample {
  conversation: Record<string, unknown>;
  qa: { question: string; evidence: string[]; category: number }[];
}

/** These questions are about things that were never said. */
const ADVERSARIAL = 5;

/** Stores each session as a conversation and each turn as an entry. Returns each entry's turn id. */
async function remember(memory: ReturnType<typeof memoryOf>, sessions: Sample["conversation"]) {
  const turnIds = new Map<number, string>();
  for (let n = 1; sessions[`session_${n}`]; n++) {
    const [clock, date] = String(sessions[`session_${n}_date_time`]).split(" on ");
    let created_at = new Date(`${date} ${clock} UTC`).getTime() / 1000;
    const conversation_id = await memory.conversation();
    for (const turn of sessions[`session_${n}`] as Record<string, string>[]) {
      const entry = await memory.add(turn.speaker, turn.text, { conversation_id, created_at: created_at++ });
      turnIds.set(entry.id, turn.dia_id);
    }
  }
  return turnIds;
}

/** `places` holds, for each question, where its first evidence came, from 0; or -1. */
function report(name: string, places: number[]) {
  print(`recall.${name}.questions`, places.length, "questions");
  for (const k of [1, 5, 10]) {
    print(`recall.${name}.hit_at_${k}`, 100 * places.filter((at) => at >= 0 && at < k).length / places.length, "%");
  }
}

if (!Deno.args[0]) throw new Error("name a LoCoMo file, such as locomo10.json");
const samples: Sample[] = JSON.parse(Deno.readTextFileSync(Deno.args[0]));
await using t = await bootMemory();
const all: number[] = [];
for (const [i, { conversation, qa }] of samples.entries()) {
  const memory = memoryOf(await t.server.tenant(`sample${i}`));
  const turnIds = await remember(memory, conversation);
  const stored = new Set(turnIds.values());
  const places: number[] = [];
  for (const { question, evidence, category } of qa) {
    if (category === ADVERSARIAL || !evidence.some((turn) => stored.has(turn))) continue;
    const { entries } = await memory.list({ q: question, limit: 10 });
    places.push(entries.findIndex(({ id }: { id: number }) => evidence.includes(turnIds.get(id)!)));
  }
  report(`dialogue_${i + 1}`, places);
  all.push(...places);
}
report("all", all);
