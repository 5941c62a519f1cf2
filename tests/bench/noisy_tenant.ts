/// <reference lib="deno.worker" />
// The tenant that does its worst in neighbours.ts, with the model that serves it.
import { sleep } from "../../src/base/async.ts";
import { MB, toUtf8 } from "../../src/base/text.ts";
import { Client } from "../support/api.ts";
import { startModel } from "../support/model.ts";
import { inParallel, words } from "./measure.ts";

const model = startModel(
  ({ last }) =>
    last.endsWith("fan out")
      ? `/parallel\n${"/agent writer go on\n".repeat(16)}/endparallel\n`
      : { chunks: words(200) },
  { record: false },
);
let tenant: Client;

const agent_def = { id: "noisy", model: "ollama/noisy" };
const vocabulary = Array.from({ length: 300 }, (_, i) => `term${i}`);
const asBytes = (message: string) => toUtf8(JSON.stringify({ agent_def, message }));
const [prose, nuls] = [asBytes("word ".repeat(3.1 * MB)), asBytes("\0".repeat(2.6 * MB))];

async function send(method: string, path: string, body?: BodyInit) {
  const response = await fetch(tenant.url + path, {
    method,
    body,
    headers: { authorization: `Bearer ${tenant.token}` },
  });
  await response.body?.pipeTo(new WritableStream());
  return response.status;
}

async function postTo(body: BodyInit) {
  const { id } = (await tenant.post("/v1/conversations", { agent_def })).body;
  const status = await send("POST", `/v1/conversations/${id}/messages`, body);
  await send("GET", `/v1/conversations/${id}/messages`);
  await send("DELETE", `/v1/conversations/${id}`);
  return status;
}

/** Sends all of a body but its end, and waits for the server to give up. */
async function stall(bytes: number) {
  using connection = await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(tenant.url).port) });
  const head = `POST /v1/todos HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${tenant.token}\r\nContent-Length: ${
    bytes + 1
  }\r\n\r\n`;
  const writer = connection.writable.getWriter();
  for (const part of [toUtf8(head), prose.subarray(0, bytes)]) writer.write(part).catch(() => {});
  await Promise.race([connection.read(new Uint8Array(100)), sleep(4000)]);
  return "left";
}

const ABUSES: Record<string, [clients: number, act: () => Promise<number | string>]> = {
  large_posts: [1, () => postTo(prose)],
  nul_posts: [1, () => postTo(nuls)],
  stalled_uploads: [40, () => stall(15 * MB)],
  wide_parallel: [4, () => send("POST", "/v1/orchestrate", asBytes("fan out"))],
  long_searches: [20, () => send("GET", `/v1/memory/entries?limit=200&q=${vocabulary.slice(0, 100).join("+")}`)],
  exports: [2, () => send("GET", "/v1/export")],
};

const done: Record<string, number> = {};

async function start(only: string[]) {
  let entries = 0;
  await inParallel(8, 1000, () => {
    const content = vocabulary.filter((_, i) => (i + entries) % 3).join(" ");
    return tenant.post("/v1/memory/entries", { type: "user", title: `entry ${entries++}`, content });
  });
  for (const [name, [clients, act]] of Object.entries(ABUSES)) {
    if (only.length && !only.includes(name)) continue;
    // Stalled uploads keep the tenant's own large posts waiting, so they come last.
    sleep(name === "stalled_uploads" ? 25_000 : 0).then(() =>
      inParallel(clients, Infinity, async () => {
        const outcome = await act().catch(() => "broken");
        done[`${name}.${outcome}`] = (done[`${name}.${outcome}`] ?? 0) + 1;
        if (outcome !== 200) await sleep(100);
      })
    );
  }
}

self.onmessage = async ({ data }: MessageEvent) => {
  if (data === "report") return self.postMessage(done);
  tenant = new Client(data.url, data.token);
  await start(data.only);
  self.postMessage("started");
};
self.postMessage(model.env);
