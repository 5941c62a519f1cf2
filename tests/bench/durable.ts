// How soon a backlog is going again, how resuming grows with a run's steps, and what waiting approvals cost.
import { sleep } from "../../src/base/async.ts";
import { serveBuilt } from "../support/api.ts";
import { STUCK } from "../support/durable.ts";
import { until, World } from "../support/world.ts";
import { cpuMs, inParallel, memoryMb, print, timed } from "./measure.ts";

async function backlog(runs: number) {
  let calls = 0;
  await using world = new World(() => (calls++, STUCK), { record: false });
  const first = await serveBuilt(world);
  const acme = await first.tenant();
  await inParallel(32, runs, async () => (await acme.begin({ body: { durable: true } })).leave());
  await first.process.kill();
  const ms = await timed(() => Promise.all([serveBuilt(world), until(() => calls >= 2 * runs)]));
  print(`durable.backlog_of_${runs}.all_going`, ms, "ms");
}

/** From the `resumed` event to the first new model call, for a run that had made this many rounds. */
async function replay(rounds: number) {
  let [calls, calledAt] = [0, 0];
  const script = () => (calledAt = Date.now(), ++calls <= rounds ? "/todo list\n" : STUCK);
  await using world = new World(script, { record: false });
  const first = await serveBuilt(world);
  const acme = await first.tenant();
  const agent_def = { id: "a", max_rounds: rounds + 1 };
  const { id, leave } = await acme.begin({ body: { durable: true, agent_def }, upTo: "agent_start" });
  await leave();
  await until(() => calls > rounds);
  await first.process.kill();
  const { process } = await serveBuilt(world, { ARBITER_LOG_FORMAT: "json" });
  await until(() => calls > rounds + 1, `${id} to go on`);
  const listening = process.stderr.split("\n").find((line) => line.includes('"listening"'))!;
  print(`durable.resume_after_${rounds}_rounds`, calledAt - Date.parse(JSON.parse(listening).ts), "ms");
}

async function waiting(runs: number) {
  await using world = new World(({ model }) => model === "a" ? "/write a.txt\nx\n/endwrite\n" : "pong", {
    record: false,
  });
  world.agent("a", { approve: ["/write"] });
  const server = await serveBuilt(world);
  const { pid } = server.process;
  const acme = await server.tenant();
  const rest = async () => {
    await sleep(5000);
    const memory = memoryMb(pid, "VmRSS");
    // V8 shrinks a heap that has gone quiet, which would count as idle work.
    await sleep(45_000);
    const before = cpuMs(pid);
    await sleep(20_000);
    return { cpu: (cpuMs(pid) - before) / 200, memory };
  };
  // The baseline is a server that has been as busy, so that the heap's own growth is not counted.
  await inParallel(32, 2000, () => acme.run());
  const without = await rest();
  const ask = async () => (await acme.begin({ body: { agent: "a" }, upTo: "approval_required" })).leave();
  await inParallel(32, runs, ask);
  const { cpu, memory } = await rest();
  if ((await acme.get("/v1/approvals")).body.count !== runs) throw new Error("an approval is missing");
  print(`durable.${runs}_waiting.added_memory`, memory - without.memory, "MB");
  print(`durable.${runs}_waiting.idle_cpu`, cpu, "%");
  print("durable.none_waiting.idle_cpu", without.cpu, "%");
}

const wanted = (name: string) => !Deno.args.length || Deno.args.includes(name);
if (wanted("backlog")) await backlog(1000);
if (wanted("replay")) { for (const rounds of [50, 100, 200, 400]) await replay(rounds); }
if (wanted("waiting")) await waiting(10_000);
