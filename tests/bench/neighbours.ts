// A quiet tenant beside one that does its worst within the limits. Name abuses as arguments to run only those.
import { sleep } from "../../src/base/async.ts";
import { serveBuilt } from "../support/api.ts";
import { World } from "../support/world.ts";
import { memoryMb, print, runOnce, timed, words } from "./measure.ts";

const SECONDS = 35;

// The noisy tenant and its model live on a thread of their own, so that their work does not delay the stopwatch.
const noisy = new Worker(new URL("./noisy_tenant.ts", import.meta.url), { type: "module" });
const heard = () => new Promise<MessageEvent>((resolve) => noisy.onmessage = resolve).then(({ data }) => data);
const { OLLAMA_HOST } = await heard();

const chunks = words(20);
await using world = new World(() => ({ chunks }), { record: false });
world.put("master_model", "claude-sonnet-4-6");
const server = await serveBuilt(world, { OLLAMA_HOST, ARBITER_TENANT_MAX_CONCURRENT: "8" });
const [quiet, other] = [await server.tenant("quiet"), await server.tenant("noisy")];

const failures: unknown[] = [];

async function sample(seconds: number) {
  const [firstText, health]: number[][] = [[], []];
  const samples = [];
  // At fixed times, so that a stall is counted for as long as it lasts.
  for (let i = 0; i < seconds * 5; i++, await sleep(200)) {
    samples.push(
      runOnce(quiet, chunks.join("")).then((ms) => firstText.push(ms)).catch((error) => failures.push(error)),
    );
    samples.push(timed(() => server.as().get("/v1/health")).then((ms) => health.push(ms)));
  }
  await Promise.all(samples);
  const at = (values: number[], share: number) =>
    values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
  return { p50: at(firstText, 0.5), p95: at(firstText, 0.95), worstHealth: at(health, 1) };
}

await runOnce(quiet, chunks.join(""));
const alone = await sample(3);
noisy.postMessage({ url: server.url, token: other.token, only: Deno.args });
await heard();
const beside = await sample(SECONDS);
noisy.postMessage("report");
const done: Record<string, number> = await heard();
noisy.terminate();

if (failures.length) console.error(failures[0]);
print("neighbours.failed", failures.length, "runs");
print("neighbours.first_text_p50", beside.p50, "ms", alone.p50);
print("neighbours.first_text_p95", beside.p95, "ms", alone.p95);
print("neighbours.slowest_health_check", beside.worstHealth, "ms");
print("neighbours.peak_memory", memoryMb(server.process.pid, "VmHWM"), "MB");
for (const [name, count] of Object.entries(done).sort()) print(`neighbours.noisy.${name}`, count, "times");
