import type { ReceivedEvent } from "../agent/events.ts";
import { PeriodicTask } from "../base/periodic_task.ts";
import { randomHex } from "../base/text.ts";
import { leaseSeconds } from "../store/open.ts";
import type { LoggedEvent } from "../store/runs/events.ts";
import { CANCEL_TOPIC, type RunKey, startOf } from "../store/runs/requests.ts";
import { Servers } from "../store/runs/servers.ts";
import { Steering } from "../store/runs/steering.ts";
import { TenantStore } from "../store/tenant_store.ts";
import type { Tenant } from "../store/tenants/tenants.ts";
import { Accounts } from "./admission/accounts.ts";
import { Attempt, type Opening, type Surroundings } from "./attempt.ts";
import { Resumer } from "./durable/resumer.ts";
import { saveCatalog } from "./durable/saved_catalog.ts";
import type { Host } from "./host.ts";
import { Lease } from "./leases/lease.ts";
import { toLogged } from "./log/ending.ts";
import { Followers } from "./log/followers.ts";
import { LogWriter } from "./log/log_writer.ts";
import { NotificationStreams } from "./notifications.ts";
import { startApprovalExpiry } from "./person/expiry.ts";
import { WaitingRoom } from "./person/waiting_room.ts";
import { recordRun } from "./record.ts";
import { TenantRoster } from "./roster.ts";
import { type RunOrder, RunRefused, type RunSpec } from "./spec.ts";

const DEFAULT_APPROVAL_SECONDS = 7 * 86_400;

/** A run that has been recorded. */
export interface Started {
  run: RunKey;
  /** All its events, in batches, ending with `done`. The run goes on whether or not they are read. */
  events: AsyncGenerator<LoggedEvent[], void>;
  /** Resolves when it has ended or left this server. Absent for an earlier run. */
  finished?: Promise<void>;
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
  readonly accounts: Accounts;
  readonly notifications: NotificationStreams;
  /** The operator's ceiling on what one run may cost. */
  readonly maxCostUsd: number | undefined;
  #isDurableByDefault: boolean;
  #active = new Map<string, { attempt: Attempt; finished: Promise<void> }>();
  #surroundings: Surroundings;
  #lease: Lease;
  #writer: LogWriter;
  #followers: Followers;
  #resumer: Resumer;
  #cancels: PeriodicTask;
  #expiry: PeriodicTask;
  #isStopping = false;

  private constructor(private host: Host) {
    const { config, db, log } = host;
    const { env } = config;
    this.maxCostUsd = env.number("ARBITER_MAX_COST_USD", 0) || undefined;
    this.#isDurableByDefault = env.flag("ARBITER_DURABLE_RUNS");
    const approvalSeconds = env.number("ARBITER_APPROVAL_SECONDS", DEFAULT_APPROVAL_SECONDS, { min: 1, max: 1e9 });
    this.#lease = new Lease(db, log, leaseSeconds(config), { dropRuns: (recovered) => this.#dropAll(recovered) });
    this.accounts = new Accounts(host, this.#lease);
    this.notifications = new NotificationStreams(db, log);
    this.#writer = new LogWriter(db, this.#lease, log, () => this.#active.size);
    this.#followers = new Followers(db, (requestId) => this.#active.get(requestId)?.attempt.live);
    this.#resumer = new Resumer(host, this.#lease, (opening) => this.#begin(opening));
    this.#surroundings = {
      host,
      accounts: this.accounts,
      maxCostUsd: this.maxCostUsd,
      maxOutageMs: this.#lease.maxOutageMs,
      approvalMs: Math.round(approvalSeconds * 1000),
      waitingRoom: new WaitingRoom(),
      onPending: this.#writer.touch,
      waitFor: (requestId) => this.#followers.waitFor(requestId),
    };
    this.#expiry = startApprovalExpiry(db, log);
    // The timer catches what no notification brings, such as a tenant disabled from the command line.
    this.#cancels = new PeriodicTask("cancel_check", log, () => this.#stopCancelled()).every(500);
    db.listen(CANCEL_TOPIC, () => {
      this.#cancels.run();
      this.#lease.sweep();
    });
  }

  /** Takes a lease, and closes the runs that a crash left open and that cannot go on. */
  static async open(host: Host): Promise<Runs> {
    const runs = new Runs(host);
    await runs.#lease.start();
    return runs;
  }

  /** Call this once the server is sure to stay up. It then takes up the durable runs that no server holds. */
  startResuming(): void {
    this.#resumer.start();
  }

  /**
   * Admits a run under the tenant's limits, and only then calls `prepare`, so that a refusal costs no parsing. Then
   * records the run and sets it going. If `prepare` gives an earlier run, or its key is held, that one is replayed.
   */
  async start(tenant: Tenant, prepare: () => Promise<RunOrder | RunKey> | RunOrder): Promise<Started> {
    const slot = await this.accounts.admit(tenant);
    let finished: Promise<void> | undefined;
    try {
      const order = await prepare();
      if ("request_id" in order) return this.#replay(order);
      const spec = await this.#specify(order, tenant);
      if (this.#isStopping) throw new RunRefused("the server is shutting down");
      const received = receipt(spec);
      const latest = toLogged([received], 0);
      const run = await recordRun(this.#lease, spec, received.request_id, latest);
      if (run.request_id !== received.request_id) return this.#replay(run);
      if (spec.idempotencyKey) this.host.metrics.count("idempotency_miss_total");
      finished = this.#begin({ spec, run: { ...run, attempt: 1, history_writes: 0 }, received, latest, slot });
      return { run, events: this.follow(run, 0), finished };
    } finally {
      // A run that has begun frees its slot with its last write.
      if (!finished) await slot.free();
    }
  }

  async #specify(order: RunOrder, tenant: Tenant): Promise<RunSpec> {
    const { db, catalog } = this.host;
    const agent = await new TenantRoster(new TenantStore(db, tenant.id), catalog, order.agentDef).find(order.agentId);
    const isDurable = order.durable ?? (this.#isDurableByDefault || Boolean(agent?.approve?.length));
    // An OpenAI client has no way back to a run whose stream has closed.
    const durable = isDurable && order.route !== "openai";
    return { ...order, tenant, agent, durable, catalog: durable ? saveCatalog(catalog) : undefined };
  }

  #begin(opening: Opening): Promise<void> {
    const { request_id } = opening.run;
    const attempt = new Attempt(this.#surroundings, opening);
    if (this.#isStopping) attempt.stop();
    const finished = attempt.start(opening).finally(() => {
      // A run that was released may have been taken up again by now.
      if (this.#active.get(request_id)?.attempt === attempt) this.#active.delete(request_id);
    });
    this.#active.set(request_id, { attempt, finished });
    this.#followers.wake(request_id);
    return finished;
  }

  #replay(run: RunKey): Started {
    this.host.metrics.count("idempotency_replay_total");
    return { run, events: this.follow(run, 0) };
  }

  /** The events above `since` of a run on any server, in batches, ending with `done`. */
  follow(run: RunKey, since: number): AsyncGenerator<LoggedEvent[], void> {
    return this.#followers.follow(run, since);
  }

  /** Leaves a message for the addressed agent of a run on any server. False if the run will read no more. */
  async steer(tenantId: number, requestId: string, message: string): Promise<boolean> {
    if (this.#active.get(requestId)?.attempt.inbox.expectMessage() === false) return false;
    return await new Steering(this.host.db, tenantId).add(requestId, message);
  }

  async #stopCancelled(): Promise<void> {
    if (!this.#active.size) return;
    for (const requestId of await new Servers(this.host.db).cancelled(this.#lease.id)) {
      this.#active.get(requestId)?.attempt.cancel("cancelled");
    }
  }

  async #dropAll(recovered: Promise<boolean>): Promise<void> {
    await Promise.all([...this.#active.values()].map(({ attempt }) => attempt.drop(recovered)));
  }

  get count(): number {
    return this.#active.size;
  }

  /** Refuses new runs, hands the durable ones over, cancels the rest, and resolves when all of that is stored. */
  async drain(): Promise<void> {
    this.#isStopping = true;
    const resuming = this.#resumer.stop();
    this.#followers.stop();
    this.notifications.stop();
    for (const { attempt } of this.#active.values()) attempt.stop();
    while (this.#active.size) await Promise.all([...this.#active.values()].map(({ finished }) => finished));
    await Promise.all([resuming, this.#writer.idle()]);
  }

  async close(): Promise<void> {
    // A writ that outlasted the drain is about to be killed, and that must not be stored as its outcome.
    for (const { attempt } of this.#active.values()) attempt.release();
    const tasks = [this.#cancels, this.#expiry, this.#resumer, this.notifications, this.accounts];
    await Promise.all(tasks.map((task) => task.stop()));
    await this.#lease.stop();
  }
}
