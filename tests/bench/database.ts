// What a run costs on each driver: the server's CPU, the statements sent, and PostgreSQL's own CPU and log.
// It starts a PostgreSQL of its own, with fsync on. docs/concepts/cluster.md turns the figures into an estimate of capacity.
import { sleep } from "../../src/base/async.ts";
import { ADMIN_TOKEN, Client, serveBuilt } from "../support/api.ts";
import { privatePostgres, psql, scratchPostgres } from "../support/database.ts";
import { until, World } from "../support/world.ts";
import { cpuMs, inParallel, print, runOnce, words } from "./measure.ts";

const IDLE_SECONDS = 4;
const QUICK = words(200);
const SLOW = words(50);

/** Each does its work and returns the number of units that the cost is divided by. */
const LOADS = {
  idle: () => sleep(IDLE_SECONDS * 1000).then(() => IDLE_SECONDS),
  /** 200 deltas that arrive at once, for 32 clients. */
  async quick(client: Client) {
    await inParallel(32, 1200, () => runOnce(client, QUICK.join("")));
    return 1200;
  },
  /** The same, as ten posts to each of 64 conversations. */
  async conversation(client: Client) {
    await inParallel(32, 64, async () => {
      const path = `/v1/conversations/${(await client.post("/v1/conversations")).body.id}/messages`;
      await inParallel(1, 10, () => runOnce(client, QUICK.join(""), path));
    });
    return 640;
  },
  /** 400 runs open together, each with 50 deltas 100 ms apart. */
  async streamed(client: Client) {
    const run = (i: number) => sleep(2 * i).then(() => runOnce(client, SLOW.join(""), "/v1/agents/slow/chat"));
    await Promise.all(Array.from({ length: 400 }, (_, i) => run(i)));
    return 400;
  },
};

type Meter = [name: string, unit: string, read: () => number | Promise<number>];
type Target = { client: Client; meters: Meter[] };

/** The postmaster's own time, that of its children that have ended, and that of those still running. */
function treeCpuMs(pid: number): number {
  const children = () => Deno.readTextFileSync(`/proc/${pid}/task/${pid}/children`);
  const running = children();
  try {
    const [user, system] = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ").slice(13).map(Number);
    const total = running.match(/\d+/g)!.reduce((sum, child) => sum + cpuMs(+child), cpuMs(pid) + 10 * (user + system));
    if (children() === running) return total;
  } catch (error) {
    if (children() === running) throw error;
  }
  return treeCpuMs(pid); // A child ended meanwhile.
}

async function built(world: World): Promise<Target> {
  const server = await serveBuilt(world);
  return { client: await server.tenant(), meters: [["server_cpu", "ms", () => cpuMs(server.process.pid)]] };
}

/** Counting costs CPU, so it has a server of its own. */
async function counted(world: World): Promise<Target> {
  const { DENO_DIR = `${Deno.env.get("HOME")}/.cache/deno` } = Deno.env.toObject();
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", `${import.meta.dirname}/counted.ts`, "--api", "--port", "0"],
    env: { ...world.env, DENO_DIR, ARBITER_ADMIN_TOKEN: ADMIN_TOKEN },
    clearEnv: true,
    stdout: "piped",
    stderr: "null",
  }).spawn();
  world.defer(() => (child.kill(), child.status));
  const output = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  const next = (pattern: RegExp) => until(async () => (await output.read()).value?.match(pattern)?.[1]);
  const url = await next(/(http:\S+)/);
  const { token } = (await new Client(url, ADMIN_TOKEN).post("/v1/admin/tenants", { name: "acme" })).body;
  const count = () => (child.kill("SIGUSR2"), next(/statements (\d+)/).then(Number));
  return { client: new Client(url, token), meters: [["statements", "statements", count]] };
}

async function measure(driver: string, start: (world: World) => Promise<Target>) {
  await using world = new World(
    ({ model }) => model === "slow" ? { chunks: SLOW, gapMs: 100 } : { chunks: QUICK },
    { record: false },
  );
  world.agent("slow");
  const { client, meters } = await start(world);
  await inParallel(32, 500, () => runOnce(client, QUICK.join("")));
  for (const [load, work] of Object.entries(LOADS)) {
    const before = [];
    // The CPU meters come first, and are read nearest to the work, since reading the others costs CPU.
    for (const [, , read] of meters.toReversed()) before.unshift(await read());
    const units = await work(client);
    for (const [i, [name, unit, read]] of meters.entries()) {
      print(
        `database.${driver}.${load}.${name}_per_${load === "idle" ? "second" : "run"}`,
        (await read() - before[i]) / units,
        unit,
      );
    }
  }
}

await measure("sqlite", built);
await measure("sqlite", counted);

await using owner = new World();
const postgres = await privatePostgres(owner);
await psql(postgres.url, "ALTER SYSTEM SET fsync = on");
await psql(postgres.url, "SELECT pg_reload_conf()");

await measure("postgres", async (world) => {
  const url = world.env.ARBITER_DATABASE_URL = await scratchPostgres(world, "", postgres.url);
  const figure = (text: string) => async () => Number(Object.values((await psql(url, text))[0])[0]);
  const { client, meters } = await built(world);
  meters.push(
    ["database_cpu", "ms", () => treeCpuMs(postgres.pid())],
    ["log_rows", "rows", figure("SELECT count(*) FROM run_events")],
    ["commits", "commits", figure("SELECT pg_snapshot_xmax(pg_current_snapshot())")],
    ["wal", "bytes", figure("SELECT pg_current_wal_insert_lsn() - '0/0'")],
  );
  return { client, meters };
});
await measure("postgres", async (world) => {
  world.env.ARBITER_DATABASE_URL = await scratchPostgres(world, "", postgres.url);
  return counted(world);
});
