// How the cost grows when a reply, a conversation or standard input is ten times as long.
import { Conversations } from "../../src/store/conversations/conversations.ts";
import { openTestDatabase } from "../support/database.ts";
import { World } from "../support/world.ts";
import { cpuMs, inParallel, print, runOnce, startTarget, words } from "./measure.ts";

/** Large enough that nothing is summarised or refused. */
const OPTIONS = { record: false, contextLength: 1e9 };

async function serverCpu(world: World, expected: string, runs: number, path?: string) {
  const { pid, client } = await startTarget(world, false);
  if (path) await client.post("/v1/conversations");
  return async () => {
    const run = () => runOnce(client, expected, path);
    await inParallel(1, 5, run);
    const before = cpuMs(pid);
    await inParallel(1, runs, run);
    return (cpuMs(pid) - before) / runs;
  };
}

async function reply(deltas: number) {
  const chunks = words(deltas);
  await using world = new World(() => ({ chunks }), OPTIONS);
  return await (await serverCpu(world, chunks.join(""), 20))();
}

async function conversation(messages: number) {
  await using world = new World(() => "ok", OPTIONS);
  const measure = await serverCpu(world, "ok", 20, "/v1/conversations/1/messages");
  const content = words(100).join("");
  const rounds = Array.from({ length: messages }, (_, i) => ({ role: i % 2 ? "assistant" : "user", content } as const));
  await new Conversations(await openTestDatabase(world), 1).writeHistory(1, rounds, true);
  return await measure();
}

/** The CPU time that each size adds to a run with no input. The sizes take turns, so that all see the same machine. */
async function stdin(sizes: number[]) {
  await using world = new World(() => "ok", OPTIONS);
  const inputs = [0, ...sizes].map((bytes) =>
    new TextEncoder().encode("a line of text from a log\n".repeat(bytes / 26))
  );
  const rounds = 20;
  const totals = inputs.map(() => 0);
  await world.run(["--send", "index", "go"]);
  for (let round = 0; round < rounds; round++) {
    for (const [i, input] of inputs.entries()) {
      const before = cpuMs(Deno.pid, "children");
      const { code, stderr } = await world.run(["--send", "index", "go"], { input });
      if (code) throw new Error(stderr);
      totals[i] += cpuMs(Deno.pid, "children") - before;
    }
  }
  return totals.slice(1).map((ms) => (ms - totals[0]) / rounds);
}

function report(name: string, size: number, unit: string, [short, long]: number[]) {
  print(`scaling.${name}.${size}_${unit}`, short, "ms");
  print(`scaling.${name}.${10 * size}_${unit}`, long, "ms");
  print(`scaling.${name}.growth`, long / short, "times");
}

report("reply", 10_000, "deltas", [await reply(10_000), await reply(100_000)]);
report("conversation", 1000, "messages", [await conversation(1000), await conversation(10_000)]);
report("stdin", 1_500_000, "bytes", await stdin([1_500_000, 15_000_000]));
