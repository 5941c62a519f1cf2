import { mirrorEvents } from "../runs/observers/mirror.ts";
import { messageOf } from "../base/errors.ts";
import type { Streams } from "../base/output.ts";
import { VERSION } from "../base/version.ts";
import type { Config } from "../config/config.ts";
import { createLog } from "./log.ts";
import { type Server, startServer } from "./server.ts";

const CLEAR_SCREEN = "\x1b[2J\x1b[3J\x1b[H";

function banner({ url, services, adminToken }: Server): string {
  const { db, sandbox, billing } = services;
  const rows = [
    ["Listening", url],
    [
      "Admin token",
      adminToken.save ? `${adminToken.value} (shown once; saved in ${adminToken.source})` : adminToken.source,
    ],
    ["Database", db.location],
    ["Sandbox", sandbox ? "on" : "off, so /exec is too"],
    ["Billing", billing ? "on" : "off"],
  ];
  return `arbiter ${VERSION}

${rows.map(([name, value]) => `  ${name.padEnd(13)}${value}`).join("\n")}

  POST /v1/orchestrate       run an agent and stream its events
       /v1/agents, /v1/conversations, /v1/requests, /v1/artifacts
       /v1/memory, /v1/schedules, /v1/todos, /v1/lessons
       /v1/a2a/agents/:id    each agent over A2A
       /openai/v1            each agent as an OpenAI model
       /v1/admin/tenants     with the admin token
  GET  /v1/health, /v1/metrics, /v1/openapi.json
`;
}

/** `--api`: serves until SIGINT or SIGTERM. A second signal ends the drain at once. */
export async function serve(
  config: Config,
  { port = 8080, bind = "127.0.0.1", verbose }: { port?: number; bind?: string; verbose?: boolean },
  { stdout, stderr }: Streams,
): Promise<number> {
  const { env, secrets } = config;
  // On a terminal the start-up's log lines wait for the banner, which would otherwise wipe them.
  let held: string[] | undefined = stdout.isTerminal ? [] : undefined;
  const release = (): void => {
    for (const line of held ?? []) stderr.line(line);
    held = undefined;
  };
  const log = createLog(config, (line) => held ? held.push(line) : stderr.line(line));
  const useColour = stderr.isTerminal && !env.text("NO_COLOR");
  const mirror = verbose || env.flag("ARBITER_API_VERBOSE")
    ? () => mirrorEvents((line) => stderr.line(secrets.redact(line)), useColour)
    : undefined;

  const [first, second] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  const signals = [first, second];
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, () => signals.shift()?.resolve());
  // One request's stray failure must not take every other tenant's runs down with it.
  addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    log.error("unhandled_rejection", { error: event.reason?.stack ?? messageOf(event.reason) });
  });

  let server: Server;
  try {
    server = await startServer(config, { port, bind, log, mirror });
    addEventListener("unload", () => server.processes.killAll());
    stdout.line((stdout.isTerminal ? CLEAR_SCREEN : "") + banner(server));
    await stdout.flush();
  } finally {
    release();
  }
  await first.promise;
  await Promise.race([server.stop(), second.promise]);
  return 0;
}
