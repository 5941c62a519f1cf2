import { AgentCatalog } from "../agent/definition/catalog.ts";
import { within } from "../base/async.ts";
import { messageOf, osReason, UserError } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Config } from "../config/config.ts";
import { Processes } from "../integrations/shell/processes.ts";
import type { Sandbox } from "../integrations/sandbox/sandbox.ts";
import { Models } from "../models/models.ts";
import { StorageQuota } from "../runs/admission/storage_quota.ts";
import { Turns } from "../runs/admission/turns.ts";
import { Billing } from "../runs/billing/billing.ts";
import { Erasures } from "./erasure/erasures.ts";
import type { Host } from "../runs/host.ts";
import { Metrics } from "../runs/observers/metrics.ts";
import { loadTraces } from "../runs/observers/traces/load.ts";
import { startRetention } from "../runs/log/retention.ts";
import { Runs } from "../runs/runs.ts";
import { Scheduler } from "../runs/schedules/scheduler.ts";
import { startUsageSender } from "../runs/billing/usage_sender.ts";
import { openDatabase } from "../store/open.ts";
import { Tenants } from "../store/tenants/tenants.ts";
import { Integrations } from "../writs/integrations.ts";
import { Skills } from "../writs/skills/skills.ts";
import { VERBS } from "../writs/verbs.ts";
import { consoleServer } from "./console/files.ts";
import { type AdminToken, loadAdminToken } from "./http/admin_token.ts";
import { createApp } from "./http/app.ts";
import { TenantAuth } from "./http/auth.ts";
import { Bodies } from "./http/bodies/bodies.ts";
import { EventStreams } from "./http/sse.ts";
import { Readiness } from "./readiness.ts";
import type { Services } from "./services.ts";

/** How long each step of the teardown may take once the drain is over. */
const TEARDOWN_MS = 10_000;

export interface ServerOptions extends Pick<Host, "log" | "mirror"> {
  port: number;
  bind: string;
}

export interface Server {
  url: string;
  services: Services;
  adminToken: AdminToken;
  processes: Processes;
  /** Stops accepting, cancels runs, waits for their streams to end, and releases everything. */
  stop(): Promise<void>;
}

async function openSandbox(
  config: Config,
  processes: Processes,
  log: Log,
  metrics: Metrics,
): Promise<Sandbox | undefined> {
  if (config.env.all.ARBITER_SANDBOX_IMAGE === undefined) return undefined;
  const { Sandbox } = await import("../integrations/sandbox/sandbox.ts");
  const sandbox = await Sandbox.open(config, processes, log, (event) => metrics.count(`sandbox_${event}_total`));
  if (sandbox) metrics.countContainersWith(() => sandbox.running);
  return sandbox;
}

async function reportSetup({ log, catalog, skills, integrations, models, tenants }: Services): Promise<void> {
  for (const error of catalog.faults.values()) log.error("agent_file_invalid", { error });
  for (const warning of [...catalog.warnings.values()].flat()) log.warn("agent_file_warning", { warning });
  for (const warning of skills.warnings) log.warn("skill_warning", { warning });
  for (const warning of models.warnings) log.warn("model_file_warning", { warning });
  for (const error of integrations.warnings) log.error("registry_invalid", { error });
  if (!(await tenants.list()).length) log.warn("no_tenants", { fix: "run: arbiter --add-tenant <name>" });
  await models.defaultModel().catch((error) => log.warn("no_default_model", { fix: messageOf(error) }));
}

function listen(
  { port, bind, log }: ServerOptions,
  app: Deno.ServeHandler,
): Deno.HttpServer<Deno.NetAddr> {
  const onError = (error: unknown): Response => {
    log.error("request_failed", { error: messageOf(error) });
    return Response.json({ error: "internal error" }, { status: 500 });
  };
  try {
    return Deno.serve({ port, hostname: bind, tcpBacklog: 4096, onListen() {}, onError }, app);
  } catch (error) {
    throw new UserError(`cannot listen on ${bind}:${port}: ${osReason(error)}; choose another --port or --bind`);
  }
}

/** Opens everything that the API needs and starts listening. */
export async function startServer(config: Config, options: ServerOptions): Promise<Server> {
  const { env, home, secrets } = config;
  const { log, mirror } = options;
  const drainMs = env.number("ARBITER_DRAIN_SECONDS", 30) * 1000;
  const maxFollowers = env.number("ARBITER_TENANT_MAX_FOLLOWERS", 2000, { whole: true });
  const billingUrl = env.url("ARBITER_BILLING_URL");
  env.url("ARBITER_PUBLIC_URL"); // Read where agent cards are made; a bad value must fail here instead.
  const adminToken = loadAdminToken(config);
  const metrics = new Metrics();
  const processes = new Processes(secrets);
  const models = await Models.load(config, {
    breakers: true,
    watch: metrics.countProvider,
  });
  const catalog = await new AgentCatalog(`${home}/agents`, VERBS).load();
  const skills = await Skills.load([{ path: `${home}/skills` }]);
  const integrations = await Integrations.load(config, processes);

  // What is opened is closed in the opposite order, whether the start fails or the server stops.
  const closers: (() => unknown)[] = [() => processes.killAll()];
  const closeAll = async (): Promise<void> => {
    for (const close of closers.splice(0).reverse()) {
      await within(TEARDOWN_MS, Promise.try(close)).catch((error) =>
        log.error("teardown_failed", { error: messageOf(error) })
      );
    }
  };
  const stopping = new AbortController();
  try {
    const db = await openDatabase(config, { serving: true });
    closers.push(() => db.close());
    const sandbox = await openSandbox(config, processes, log, metrics);
    closers.push(() => sandbox?.close());
    const tenants = new Tenants(db);
    const billing = billingUrl ? new Billing(billingUrl, tenants, log) : undefined;
    const traces = await loadTraces(config, (error) => log.warn("traces_failed", { error }));
    closers.push(() => traces?.close());
    const storage = new StorageQuota(config, db);
    const turns = new Turns();
    const host: Host = {
      config,
      db,
      log,
      metrics,
      models,
      catalog,
      skills,
      integrations,
      storage,
      turns,
      billing,
      traces,
      sandbox,
      mirror,
    };
    const runs = await Runs.open(host);
    closers.push(() => runs.close());
    const bodies = new Bodies(env, storage, turns);
    const readiness = new Readiness(db, stopping.signal);
    const erasures = new Erasures(host);
    const streams = new EventStreams(log, maxFollowers);
    const services: Services = {
      ...host,
      runs,
      tenants,
      streams,
      bodies,
      erasures,
      readiness,
      serveConsole: consoleServer(config),
      stopping: stopping.signal,
    };
    const auth = new TenantAuth(services);
    closers.push(() => erasures.stop(), () => streams.stop(), () => auth.stop());
    for (const task of [startRetention(host, stopping.signal), billing && startUsageSender(db, billing, log)]) {
      closers.push(() => task?.stop());
    }
    await reportSetup(services);

    const http = listen(options, createApp(services, auth, adminToken.value));
    closers.push(() => void http.shutdown().catch(() => {}));
    adminToken.save?.();
    runs.startResuming();
    const scheduler = new Scheduler(host, runs).start();
    const { hostname, port } = http.addr;
    const stop = async (): Promise<void> => {
      log.info("draining", { runs: runs.count, seconds: drainMs / 1000 });
      stopping.abort();
      const drained = Promise.all([http.shutdown(), runs.drain(), scheduler.stop()]);
      if (!await within(drainMs, drained)) log.warn("drain_abandoned", { runs: runs.count });
      await closeAll();
      log.info("stopped");
    };
    const url = `http://${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;
    log.info("listening", { url, database: db.location });
    return { url, services, adminToken, processes, stop };
  } catch (error) {
    stopping.abort();
    await closeAll();
    throw error;
  }
}
