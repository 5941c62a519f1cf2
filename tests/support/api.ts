// deno-lint-ignore-file no-explicit-any
// Starts the server, inside the test's process or as the built program, and talks to it over HTTP.
import { createLog } from "../../src/server/log.ts";
import { startServer } from "../../src/server/server.ts";
import { useDriver } from "./database.ts";
import type { Script } from "./model.ts";
import { until, World } from "./world.ts";

export const ADMIN_TOKEN = "adm_for-tests-only";

type Headers = Record<string, string>;
export type Event = { event: string; seq: number; [field: string]: any };

/** The events of an SSE response, each with its name as `event` and its id as `seq`. */
export async function* readEvents(response: Response): AsyncGenerator<Event, void> {
  let buffered = "";
  for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
    const frames = text.includes("\n") ? (buffered + text).split("\n\n") : [buffered + text];
    buffered = frames.pop()!;
    for (const frame of frames) {
      const { id, event, data } = Object.fromEntries(frame.split("\n").map((line) => line.split(/: (.*)/s)));
      if (data) yield { ...JSON.parse(data), event, seq: Number(id) };
    }
  }
}

export const named = (events: Event[], name: string) => events.filter(({ event }) => event === name);
export const textOf = (events: Event[]) => named(events, "text").map(({ delta }) => delta).join("");

export class Client {
  /** The tenant's, for a client that `tenant()` made. */
  id = 0;

  constructor(readonly url: string, readonly token?: string) {}

  /** A string body is sent as it is; anything else as JSON. */
  fetch(method: string, path: string, body?: unknown, headers?: Headers) {
    return fetch(this.url + path, {
      method,
      headers: { ...(this.token && { authorization: `Bearer ${this.token}` }), ...headers },
      body: typeof body === "string" || body === undefined ? body : JSON.stringify(body),
    });
  }

  async call(...args: Parameters<Client["fetch"]>) {
    const response = await this.fetch(...args);
    const { status, headers } = response;
    const text = await response.text();
    const body: any = text && headers.get("content-type")?.includes("json") ? JSON.parse(text) : undefined;
    return { status, headers, text, body };
  }

  get = (path: string, headers?: Headers) => this.call("GET", path, undefined, headers);
  post = (path: string, body?: unknown, headers?: Headers) => this.call("POST", path, body, headers);
  put = (path: string, body?: unknown) => this.call("PUT", path, body);
  patch = (path: string, body?: unknown) => this.call("PATCH", path, body);
  delete = (path: string) => this.call("DELETE", path);

  /** POSTs a body, or with none GETs, and reads the event stream to its end. */
  async events(path: string, body?: unknown, headers?: Headers) {
    return Array.fromAsync(readEvents(await this.fetch(body ? "POST" : "GET", path, body, headers)));
  }

  run(body: object = {}, headers?: Headers) {
    return this.events("/v1/orchestrate", { message: "go", ...body }, headers);
  }

  /** Starts a run and reads up to the first event named `upTo`. `rest()` reads on to the end; `leave()` hangs up. */
  async begin({ path = "/v1/orchestrate", body = {}, upTo = "text", headers = {} as Headers } = {}) {
    const stream = readEvents(await this.fetch("POST", path, { message: "go", ...body }, headers));
    const seen: Event[] = [];
    while (seen.at(-1)?.event !== upTo) {
      const { value } = await stream.next();
      if (!value) throw new Error(`the stream ended before any ${upTo}: ${JSON.stringify(seen)}`);
      seen.push(value);
    }
    return {
      id: seen[0].request_id as string,
      seen,
      rest: () => Array.fromAsync(stream),
      leave: () => stream.return(),
    };
  }
}

function clientsOf(url: string) {
  const admin = new Client(url, ADMIN_TOKEN);
  const as = (token?: string) => new Client(url, token);
  const tenant = async (name = "acme") => {
    const { body } = await admin.post("/v1/admin/tenants", { name });
    return Object.assign(as(body.token), { id: body.id as number });
  };
  const setPolicy = async ({ id }: Client, policy: object) => {
    const { status, text } = await admin.put(`/v1/admin/tenants/${id}/policy`, policy);
    if (status !== 200) throw new Error(`the policy was refused: ${text}`);
  };
  return { url, admin, as, tenant, setPolicy };
}

/** A server inside this process. `logs` gathers its log lines as objects. */
export async function serveInProcess(world: World, env: Headers = {}) {
  await useDriver(world);
  const defaults = { ARBITER_ADMIN_TOKEN: ADMIN_TOKEN, ARBITER_LOG_FORMAT: "json", ARBITER_DRAIN_SECONDS: "5" };
  const config = await world.config({ ...defaults, ...env });
  const logs: any[] = [];
  const log = createLog(config, (line) => logs.push(JSON.parse(line)));
  const server = await startServer(config, { port: 0, bind: "127.0.0.1", log });
  let stopping: Promise<void> | undefined;
  const stop = () => stopping ??= server.stop();
  world.defer(stop);
  return { ...clientsOf(server.url), services: server.services, logs, stop };
}

/** The built program's server, for tests that kill it or read its output. */
export async function serveBuilt(world: World, env: Headers = {}, args: string[] = []) {
  await useDriver(world);
  const process = world.start(["--api", "--port", "0", ...args], { env: { ARBITER_ADMIN_TOKEN: ADMIN_TOKEN, ...env } });
  const [url] = await until(() => process.stdout.match(/http:\/\/\S+/), () => `the server: ${process.stderr}`);
  return { ...clientsOf(url), process };
}

/** A world with a server in this process and one tenant, `acme`. Use with `await using`. */
export async function boot(script?: Script, env?: Headers) {
  const world = new World(script);
  const server = await serveInProcess(world, env);
  return { world, server, acme: await server.tenant(), [Symbol.asyncDispose]: () => world[Symbol.asyncDispose]() };
}
