// The server's memory over 50,000 runs. Each figure is the median of ten samples, since collection makes it saw.
import { World } from "../support/world.ts";
import { inParallel, median, memoryMb, print, runOnce, startTarget, words } from "./measure.ts";

const chunks = words(50);
await using world = new World(() => ({ chunks }), { record: false });
const { pid, client } = await startTarget(world, false);
for (let runs = 10_000; runs <= 50_000; runs += 10_000) {
  const samples = [];
  for (let i = 0; i < 10; i++) {
    await inParallel(32, 1000, () => runOnce(client, chunks.join("")));
    samples.push(memoryMb(pid, "VmRSS"));
  }
  print(`soak.memory_up_to_${runs}_runs`, median(samples), "MB");
}
print("soak.database_per_run", Deno.statSync(`${world.home}/tenants.db`).size / 50_000, "bytes");
