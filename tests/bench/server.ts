// The server beside the floor: many quick runs, then many slow ones open at once.
import { sleep } from "../../src/base/async.ts";
import { World } from "../support/world.ts";
import { cpuMs, inParallel, median, memoryMb, print, runOnce, startTarget, timed, words } from "./measure.ts";

async function load(isFloor: boolean, model = "ollama/index") {
  const [chunks, runs] = [words(200), 3000];
  await using world = new World(() => ({ chunks }), { record: false });
  world.put("master_model", model);
  const { pid, client } = await startTarget(world, isFloor);
  const run = () => runOnce(client, chunks.join(""));
  await inParallel(32, 300, run);
  const before = cpuMs(pid);
  const ms = await timed(() => inParallel(32, runs, run));
  return { cpu: (cpuMs(pid) - before) / runs, rate: runs * 1000 / ms };
}

async function streams(isFloor: boolean) {
  const [chunks, runs] = [words(25), 1000];
  await using world = new World(() => ({ chunks, gapMs: 200 }), { record: false });
  const { pid, client } = await startTarget(world, isFloor);
  const run = (delayMs: number) => sleep(delayMs).then(() => runOnce(client, chunks.join("")));
  const [idle, before] = [memoryMb(pid, "VmRSS"), cpuMs(pid)];
  const results = await Promise.allSettled(Array.from({ length: runs }, (_, i) => run(2 * i)));
  const failed = results.filter(({ status }) => status === "rejected").length;
  const figures = { idle, failed, cpu: (cpuMs(pid) - before) / runs, peak: memoryMb(pid, "VmHWM") };
  return { ...figures, firstText: median(await Promise.all(Array.from({ length: 15 }, (_, i) => run(500 + 110 * i)))) };
}

const quickFloor = await load(true);
for (const [name, model] of [["ollama", "ollama/index"], ["anthropic", "claude-sonnet-4-6"]]) {
  const { cpu, rate } = await load(false, model);
  print(`load.${name}.cpu_per_run`, cpu, "ms", quickFloor.cpu);
  print(`load.${name}.runs_per_second`, rate, "/s", quickFloor.rate);
}
const [floor, own] = [await streams(true), await streams(false)];
print("streams.failed", own.failed, "runs");
print("streams.cpu_per_run", own.cpu, "ms", floor.cpu);
print("streams.idle_memory", own.idle, "MB", floor.idle);
print("streams.peak_memory", own.peak, "MB", floor.peak);
print("streams.first_text", own.firstText, "ms", floor.firstText);
