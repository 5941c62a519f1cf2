// How the cost grows when a reply, a conversation or standard input is ten times as long.
import { Conversations } from "../../src/store/conversations.ts";
import { openTestDatabase } from "../support/database.ts";
import { World } from "../support/world.ts";
import { cpuMs, inParallel, median, print, runOnce, startTarget, timed, words } from "./measure.ts";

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

/** The time beyond that of a run with no input. */
async function stdin(bytes: number) {
  await using world = new World(() => "ok", OPTIONS);
  const time = async (input: string) => {
    const times = [];
    for (let i = 0; i < 11; i++) {
      times.push(
        await timed(async () => {
          const { code, stderr } = await world.run(["--send", "index", "go"], { input });
          if (code) throw new Error(stderr);
        }),
      );
    }
    return median(times);
  };
  return await time("a line of text from a log\n".repeat(bytes / 26)) - await time("");
}

for (
  const [measure, size, unit] of [[reply, 10_000, "deltas"], [conversation, 1000, "messages"], [
    stdin,
    1_500_000,
    "bytes",
  ]] as const
) {
  const [short, long] = [await measure(size), await measure(10 * size)];
  print(`scaling.${measure.name}.${size}_${unit}`, short, "ms");
  print(`scaling.${measure.name}.${10 * size}_${unit}`, long, "ms");
  print(`scaling.${measure.name}.growth`, long / short, "times");
}
