import type { ReceivedEvent, RunEvent } from "../../agent/events.ts";
import { sleep } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import { type LoggedEvent, RunEvents } from "../../store/runs/events.ts";
import { Orphans, type RunAttempt } from "../../store/runs/orphans.ts";
import { RESUME_TOPIC } from "../../store/runs/requests.ts";
import { RunSteps } from "../../store/runs/steps.ts";
import { Tenants } from "../../store/tenants/tenants.ts";
import type { Opening } from "../attempt.ts";
import type { Host } from "../host.ts";
import type { Lease } from "../leases/lease.ts";
import { LATE_COMMIT_MS } from "../leases/recovery.ts";
import { fromLogged } from "../log/ending.ts";
import { RunState } from "../log/run_state.ts";
import { takeSpec } from "./saved_spec.ts";

/** A backlog is resumed at this rate, so that neither the server nor the providers get all of it at once. */
const RUNS_PER_BATCH = 32;
const BATCH_GAP_MS = 100;
const POLL_MS = 1000;

interface Claim {
  run: RunAttempt;
  serverId: string;
  /** Until when its commit may still arrive. */
  deadline: number;
}

/** Everything that a run's earlier attempts left. */
async function load({ db, traces }: Host, run: RunAttempt): Promise<Opening> {
  const state = new RunState();
  const events: RunEvent[] = [];
  let latest: LoggedEvent[] = [];
  for await (const page of new RunEvents(db).pages(run.id)) {
    for (const event of page.map(fromLogged)) {
      state.add(event);
      if (traces || !events.length) events.push(event);
    }
    latest = page.slice(-1);
  }
  const { byKey: outcomes, position } = await new RunSteps(db).read(run.id);
  const { spec, canReplay } = await takeSpec(outcomes, (await new Tenants(db).get(run.tenant_id))!);
  const received = events[0] as ReceivedEvent;
  return { spec, run, received, latest, earlier: { state, events, outcomes, position, canReplay } };
}

/** Takes up the durable runs that no server holds: after a crash, a hand-over, or an answer that they waited for. */
export class Resumer {
  #task: PeriodicTask;
  #isStopping = false;
  /** The runs, by id, that may be this server's in the database although it has not begun them. */
  #unstarted = new Map<number, Claim>();

  constructor(private host: Host, private lease: Lease, private begin: (opening: Opening) => void) {
    this.#task = new PeriodicTask("resume", host.log, () => this.#resumeAll());
  }

  start(): void {
    this.host.db.listen(RESUME_TOPIC, () => this.#task.run());
    this.#task.every(POLL_MS).run();
  }

  stop(): Promise<void> {
    this.#isStopping = true;
    return this.#task.stop();
  }

  async #resumeAll(): Promise<void> {
    const orphans = new Orphans(this.host.db);
    for (const [id, { run, serverId, deadline }] of this.#unstarted) {
      const isLastTry = performance.now() > deadline;
      if (await orphans.release(run, serverId) || isLastTry) this.#unstarted.delete(id);
    }
    while (!this.#isStopping && await orphans.anyToResume()) {
      const claims = await this.#claim();
      const gap = sleep(claims.length ? BATCH_GAP_MS * claims.length / RUNS_PER_BATCH : BATCH_GAP_MS);
      await Promise.all([gap, ...claims.map((claim) => this.#resume(claim))]);
    }
  }

  async #claim(): Promise<Claim[]> {
    const serverId = await this.lease.current();
    return await this.host.db.transaction(async (tx) => {
      const runs = await new Orphans(tx).takeToResume(serverId, RUNS_PER_BATCH);
      const claims = runs.map((run) => ({ run, serverId, deadline: performance.now() + LATE_COMMIT_MS }));
      for (const claim of claims) this.#unstarted.set(claim.run.id, claim);
      return claims;
    });
  }

  /** A run that cannot be loaded is released, and so is tried a few times and then given up. */
  async #resume({ run, serverId }: Claim): Promise<void> {
    try {
      const opening = await load(this.host, run);
      if (this.#isStopping || !this.lease.holds(serverId)) return;
      this.begin(opening);
      this.#unstarted.delete(run.id);
    } catch (error) {
      this.host.log.error("resume_failed", { request_id: run.request_id, error: messageOf(error) });
    }
  }
}
