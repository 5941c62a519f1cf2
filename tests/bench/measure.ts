// What the benchmarks share. Process figures come from /proc, so they need Linux.
import { Client, readEvents, serveBuilt } from "../support/api.ts";
import { ARBITER, until, type World } from "../support/world.ts";

export const words = (count: number) =>
  Array.from({ length: count }, (_, i) => `word${i}${i % 12 === 11 ? "\n" : " "}`);

export const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function print(name: string, value: number, unit: string, floor?: number) {
  const round = (number: number) => Number(number.toPrecision(3));
  console.log(
    `${name} ${round(value)} ${unit}${floor ? ` (floor ${round(floor)}, ratio ${(value / floor).toFixed(2)})` : ""}`,
  );
}

/** User and system time over all threads: the process's own, or that of its children that have ended. */
export function cpuMs(pid: number, whose: "own" | "children" = "own") {
  const fields = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ");
  const [user, system] = fields.slice(whose === "own" ? 11 : 13);
  return 10 * (Number(user) + Number(system));
}

export function memoryMb(pid: number, field: "VmHWM" | "VmRSS") {
  return Number(Deno.readTextFileSync(`/proc/${pid}/status`).match(new RegExp(`${field}:\\s+(\\d+)`))![1]) / 1024;
}

export async function timed(work: () => Promise<unknown>) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** Starts the built program or the floor. Both go through a shell, as the launcher does. */
export function launch(world: World, isFloor: boolean, args: string[]) {
  const floor = [
    "-c",
    'exec "$@"',
    "sh",
    Deno.execPath(),
    "run",
    "-A",
    "--no-config",
    `${import.meta.dirname}/floor.js`,
  ];
  const options = { cwd: world.cwd, env: world.env, clearEnv: true, stdin: "null", stdout: "piped" } as const;
  return new Deno.Command(isFloor ? "/bin/sh" : ARBITER, { args: [...isFloor ? floor : [], ...args], ...options })
    .spawn();
}

export async function startTarget(world: World, isFloor: boolean) {
  if (!isFloor) {
    const server = await serveBuilt(world);
    return { pid: server.process.pid, client: await server.tenant() };
  }
  const child = launch(world, true, ["--api"]);
  world.defer(() => (child.kill(), child.status));
  const url = await until(async () =>
    (await child.stdout.pipeThrough(new TextDecoderStream()).getReader().read()).value
  );
  return { pid: child.pid, client: new Client(url.trim()) };
}

/** One run. Returns the milliseconds to its first text, and throws unless its reply is `expected`. */
export async function runOnce(client: Client, expected: string, path = "/v1/orchestrate") {
  const began = performance.now();
  let firstText = 0;
  let content = "";
  for await (const event of readEvents(await client.fetch("POST", path, { message: "go" }))) {
    if (event.event === "text") firstText ||= performance.now() - began;
    if (event.event === "done") content = event.content;
  }
  if (content.trim() !== expected.trim()) throw new Error("a reply did not arrive whole");
  return firstText;
}

/** Does `total` pieces of work, `clients` at a time. */
export async function inParallel(clients: number, total: number, work: () => Promise<unknown>) {
  await Promise.all(Array.from({ length: clients }, async () => {
    while (total-- > 0) await work();
  }));
}
