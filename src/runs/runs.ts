import { TurnError } from "../agent/errors.ts";
import type { DoneEvent, ReceivedEvent, RunEvent, TokenUsage } from "../agent/events.ts";
import { noUsage } from "../agent/meter.ts";
import { randomHex } from "../base/text.ts";
import { Conversations } from "../store/conversations/conversations.ts";
import { leaseSeconds } from "../store/open.ts";
import { CANCEL_TOPIC, Requests, type RunKey, startOf } from "../store/runs/requests.ts";
import { type LoggedEvent, RunEvents } from "../store/runs/events.ts";
import { Servers } from "../store/runs/servers.ts";
import { TenantStore } from "../store/tenant_store.ts";
import { type Tenant, Tenants } from "../store/tenants/tenants.ts";
import { usageRecord } from "./billing/billing.ts";
import { PeriodicTask } from "../base/periodic_task.ts";
import { closingEvents, fromLogged, toLogged } from "./log/ending.ts";
import { execute } from "./execute.ts";
import { Followers } from "./log/followers.ts";
import type { Host } from "./host.ts";
import { Lease } from "./leases/lease.ts";
import { Limits } from "./admission/limits.ts";
import { LiveLog } from "./log/live_log.ts";
import { LogWriter } from "./log/log_writer.ts";
import { databaseRetry } from "./database_retry.ts";
import { type RunOrder, RunRefused, type RunSpec } from "./spec.ts";
import { RunWatch } from "./observers/watch.ts";

/** A run that has been recorded. */
export interface Started {
  run: RunKey;
  /** All its events, in batches, ending with `done`. The run goes on whether or not they are read. */
  events: AsyncGenerator<LoggedEvent[], void>;
}

interface Active {
  live: LiveLog;
  abort: AbortController;
  finished: Promise<void>;
}

function receipt({ tenant, agentId, message }: RunSpec): ReceivedEvent & { ts: number } {
  return {
    type: "request_received",
    request_id: randomHex(8),
    agent: agentId,
    tenant: tenant.name,
    tenant_id: tenant.id,
    message: startOf(message),
    ts: Date.now(),
  };
}

/** A server's runs: every one starts here, is logged as it goes, and ends exactly once. */
export class Runs {
  readonly limits: Limits;
  /** The operator's ceiling on what one run may cost. */
  readonly maxCostUsd: number | undefined;
  #active = new Map<string, Active>();
  #lease: Lease;
  #writer: LogWriter;
  #followers: Followers;
  #cancels: PeriodicTask;
  #isStopping = false;

  private constructor(private host: Host) {
    const { config, db, log, metrics } = host;
    this.maxCostUsd = config.env.number("ARBITER_MAX_COST_USD", 0) || undefined;
    this.#lease = new Lease(db, log, leaseSeconds(config), { dropRuns: (recovered) => this.#dropAll(recovered) });
    this.limits = new Limits(config.env, db, this.#lease, metrics, log);
    this.#writer = new LogWriter(db, this.#lease, log, () => this.#active.size);
    this.#followers = new Followers(db, (requestId) => this.#active.get(requestId)?.live);
    // The timer catches what no notification brings, such as a tenant disabled from the command line.
    this.#cancels = new PeriodicTask("cancel_check", log, () => this.#stopCancelled()).every(500);
    db.listen(CANCEL_TOPIC, () => this.#cancels.run());
  }

  /** Takes a lease, and closes the runs that a crash left open. */
  static async open(host: Host): Promise<Runs> {
    const runs = new Runs(host);
    await runs.#lease.start();
    return runs;
  }

  /**
   * Admits a run under the tenant's limits, and only then calls `prepare`, so that a refusal costs no parsing. Then
   * records the run and sets it going. If `prepare` gives an earlier run, or its key is held, that one is replayed.
   */
  async start(tenant: Tenant, prepare: () => Promise<RunOrder | RunKey> | RunOrder): Promise<Started> {
    const slot = await this.limits.admit(tenant.id);
    let hasBegun = false;
    try {
      const order = await prepare();
      if ("request_id" in order) return this.#replay(order);
      const spec = { ...order, tenant };
      const received = receipt(spec);
      const logged = toLogged([received], 0);
      const run = await this.#record(spec, received.request_id, logged);
      if (run.request_id !== received.request_id) return this.#replay(run);
      hasBegun = true;
      return this.#begin(spec, received, new LiveLog(run, slot, logged));
    } finally {
      // A run that has begun frees its slot as its ending is stored.
      if (!hasBegun) await slot.free();
    }
  }

  #begin(spec: RunSpec, received: ReceivedEvent, live: LiveLog): Started {
    const { run } = live;
    if (spec.idempotencyKey) this.host.metrics.count("idempotency_miss_total");
    const abort = new AbortController();
    if (this.#isStopping) abort.abort(new TurnError("cancelled", "the server is shutting down"));
    const finished = this.#execute(spec, received, live, abort.signal)
      .finally(() => this.#active.delete(run.request_id));
    this.#active.set(run.request_id, { live, abort, finished });
    return { run, events: this.#followers.follow(run, 0, live) };
  }

  #replay(run: RunKey): Started {
    this.host.metrics.count("idempotency_replay_total");
    return { run, events: this.follow(run, 0) };
  }

  /** The events above `since` of a run on any server, in batches, ending with `done`. */
  follow(run: RunKey, since: number): AsyncGenerator<LoggedEvent[], void> {
    return this.#followers.follow(run, since);
  }

  /** Counts a model call's tokens and, where billing is on, owes the service a record with this id. */
  meter(tenant: Tenant, recordId: string, agentId: string, depth: number, usage: TokenUsage): void {
    const { input_tokens: input, output_tokens: output, cache_read_tokens, cache_create_tokens } = usage;
    const kinds = { input, output, cache_read: cache_read_tokens, cache_create: cache_create_tokens };
    for (const [kind, tokens] of Object.entries(kinds)) {
      if (tokens) this.host.metrics.count("tokens_total", { tenant: tenant.id, kind }, tokens);
    }
    if (!this.host.billing || !tenant.workspace_id) return;
    this.#writer.addUsage(usageRecord(recordId, tenant.workspace_id, agentId, depth, usage));
  }

  async #record(spec: RunSpec, requestId: string, logged: LoggedEvent[]): Promise<RunKey> {
    const { tenant, agentId, message, conversationId = 0, idempotencyKey } = spec;
    if (this.#isStopping) throw new RunRefused("the server is shutting down");
    // A bare run promises nothing until it ends; a key, a message or a claim is a promise from the start.
    const syncLater = !idempotencyKey && !conversationId && !spec.claim;
    return await this.#lease.record(requestId, async (tx, serverId) => {
      const store = new TenantStore(tx, tenant.id);
      const requests = store.of(Requests);
      const holder = idempotencyKey ? await requests.claimKey(idempotencyKey, requestId) : requestId;
      if (holder !== requestId) return (await requests.get(holder))!;
      if (conversationId) await new Tenants(tx).lock(tenant.id);
      // Holding the conversation makes its posts commit in the order of their numbers.
      if (conversationId && !await store.of(Conversations).lock(conversationId)) {
        throw new RunRefused("conversation not found");
      }
      const run = await requests.create({ requestId, agentId, serverId, conversationId, message }, tenant.token_hash);
      if (!run) throw new RunRefused("invalid or disabled token");
      if (conversationId && !await requests.ahead(run)) await requests.postMessage(run);
      await new RunEvents(tx).append([{ runId: run.id, events: logged }]);
      await spec.claim?.(store, requestId);
      return run;
    }, { syncLater });
  }

  async #execute(spec: RunSpec, received: ReceivedEvent, live: LiveLog, signal: AbortSignal): Promise<void> {
    const { run } = live;
    const watch = new RunWatch(this.host, spec, received);
    let calls = 0;
    let filesBytes = 0;
    const emit = (event: RunEvent): void => {
      event.ts = Date.now();
      watch.event(event);
      if (event.type === "file") filesBytes += event.size;
      if (event.type === "token_usage") {
        this.meter(spec.tenant, `${run.request_id}-t${calls++}`, event.agent, event.depth, event);
      }
      if (live.isDropped) return;
      live.add(event);
      this.#writer.touch(live);
    };
    const cap = Math.min(spec.maxCostUsd ?? Infinity, this.maxCostUsd ?? Infinity);
    const waitFor = (requestId: string): Promise<void> => this.#followers.waitFor(requestId);
    const result = await execute(this.host, {
      spec,
      run,
      signal,
      emit,
      waitFor,
      withRetry: databaseRetry(this.host.log, run.request_id, signal, this.#lease.maxOutageMs),
      maxCostUsd: cap < Infinity ? cap : undefined,
    });
    live.ending = { ...result, filesBytes, durationMs: watch.elapsedMs };
    if (!live.isDropped) this.#writer.touch(live);
    await live.closed();
    watch.end(closingEvents(run, live.ending));
  }

  async #stopCancelled(): Promise<void> {
    if (!this.#active.size) return;
    for (const requestId of await new Servers(this.host.db).cancelled(this.#lease.id)) {
      this.#active.get(requestId)?.abort.abort(new TurnError("cancelled", "cancelled"));
    }
  }

  async #dropAll(recovered: Promise<boolean>): Promise<void> {
    const failure = new TurnError("interrupted", "the server could not store the run");
    const dropped = [...this.#active.values()].filter(({ live }) => !live.isClosed && !live.isDropped);
    for (const { live, abort } of dropped) {
      live.isDropped = true;
      abort.abort(failure);
    }
    if (await recovered) return dropped.forEach(({ live }) => live.publish([], true));
    // No ending could be stored, but followers must still hear that the run is over.
    const { code, message } = failure;
    for (const { live } of dropped) {
      live.ending = { content: "", totals: noUsage(), filesBytes: 0, durationMs: 0, failure: { code, message } };
      live.publish(toLogged(closingEvents(live.run, live.ending), live.lastSeq), true);
    }
  }

  get count(): number {
    return this.#active.size;
  }

  /** Refuses new runs, cancels the rest, and resolves when their endings are stored. */
  async drain(): Promise<void> {
    this.#isStopping = true;
    this.#followers.stop();
    for (const { abort } of this.#active.values()) {
      abort.abort(new TurnError("cancelled", "the server is shutting down"));
    }
    while (this.#active.size) await Promise.all([...this.#active.values()].map(({ finished }) => finished));
    await this.#writer.idle();
  }

  async close(): Promise<void> {
    await Promise.all([this.#cancels.stop(), this.limits.stop(), this.#lease.stop()]);
  }
}

/** Reads a run to its end. `undefined` if this server stopped following before then. */
export async function outcomeOf(events: AsyncIterable<LoggedEvent[]>): Promise<DoneEvent | undefined> {
  for await (const batch of events) if (batch.at(-1)?.type === "done") return fromLogged(batch.at(-1)!) as DoneEvent;
}
