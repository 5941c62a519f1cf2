import type { DoneEvent, ErrorEvent } from "../../agent/events.ts";
import { sleep } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import { clipBytes, KB } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { Conversations } from "../../store/conversations/conversations.ts";
import { RunEvents } from "../../store/runs/events.ts";
import { ScheduleRuns } from "../../store/schedules/runs.ts";
import { runOptionsOf, type Schedule } from "../../store/schedules/schedules.ts";
import { StorageFull } from "../../store/sql/sql.ts";
import { QuotaExceeded, TenantStore } from "../../store/tenant_store.ts";
import { Tenants } from "../../store/tenants/tenants.ts";
import { BATCH_SIZE, Timetable, type Unsettled } from "../../store/schedules/timetable.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import { fromLogged } from "../log/ending.ts";
import type { Host } from "../host.ts";
import { RateLimited } from "../admission/limits.ts";
import { snapshotOf } from "../roster.ts";
import type { Runs } from "../runs.ts";
import { loadOutputSchema, RunRefused } from "../spec.ts";

const TICK_MS = 500;
/** How long a server has to fire a schedule that it has taken, before any may try again. */
const HOLD_SECONDS = 5;

const summarize = (text: string): string => clipBytes(text, 4 * KB, "\n…[truncated]");

/** Repeats a step while it finds a full batch. The pause lets requests be served, since SQLite never yields. */
async function inBatches(step: () => Promise<number>): Promise<void> {
  while (await step() === BATCH_SIZE) await sleep(1);
}

/** The schedule was fired, paused or deleted between being read and being claimed. */
class NoLongerDue extends Error {}

/**
 * Fires schedules and records how their runs end. It keeps no state of its own, so any number of servers may run
 * one: a fire commits together with its request, and whoever finds that request ended settles the run.
 */
export class Scheduler {
  #timetable: Timetable;
  #task: PeriodicTask;
  #awaited = new Set<Promise<unknown>>();
  #isStopping = false;

  constructor(private host: Host, private runs: Runs, private now = epochSeconds) {
    this.#timetable = new Timetable(host.db);
    this.#task = new PeriodicTask("scheduler", host.log, () => this.#settleEnded().finally(() => this.#fireDue()));
  }

  start(): this {
    this.#task.every(TICK_MS).run();
    return this;
  }

  /** Settles the runs that have ended, then fires what is due. Never rejects. */
  tick(): Promise<void> {
    return this.#task.run();
  }

  /** Fires no more, and settles this server's runs as the drain ends them. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.tick();
    await Promise.all(this.#awaited);
    await this.#task.stop();
  }

  #fireDue(): Promise<void> {
    return inBatches(async () => {
      const due = this.#isStopping ? [] : await this.#timetable.takeDue(this.now(), this.now() + HOLD_SECONDS);
      await Promise.all(due.map((schedule) => this.#fire(schedule).catch((error) => this.#refused(schedule, error))));
      return due.length;
    });
  }

  async #fire(schedule: Schedule): Promise<void> {
    const { tenant_id, agent_id: agentId, conversation_id: conversationId, message } = schedule;
    const tenant = (await new Tenants(this.host.db).get(tenant_id))!;
    if (tenant.disabled) throw new RunRefused("invalid or disabled token");
    const conversations = new TenantStore(this.host.db, tenant_id).of(Conversations);
    const conversation = conversationId ? await conversations.get(conversationId) : undefined;
    const { durable, outputSchema } = runOptionsOf(schedule);
    const { finished } = await this.runs.start(tenant, async () => ({
      route: "schedule",
      agentId,
      agentDef: snapshotOf(conversation, agentId),
      conversationId,
      message,
      durable,
      outputSchema: await loadOutputSchema(outputSchema),
      claim: async (store, requestId) => {
        if (!await store.of(ScheduleRuns).begin(schedule, requestId, this.now())) throw new NoLongerDue();
      },
    }));
    const settled = Promise.allSettled([finished]).then(() => this.tick());
    this.#awaited.add(settled);
    settled.finally(() => this.#awaited.delete(settled));
  }

  /** Deals with a fire that started no run. After a fault the schedule is still due, and is tried when its hold ends. */
  async #refused(schedule: Schedule, error: unknown): Promise<void> {
    const { id, tenant_id } = schedule;
    const store = new TenantStore(this.host.db, tenant_id);
    const now = this.now();
    if (error instanceof RateLimited) {
      return this.#timetable.postponeTenant(schedule, now, now + error.retryAfterSeconds);
    }
    if (error instanceof NoLongerDue) return this.#timetable.postpone(id, 0);
    if (error instanceof QuotaExceeded || error instanceof StorageFull) {
      this.host.log.warn("schedule_skipped", { tenant: tenant_id, schedule: id, error: error.message });
      return store.of(ScheduleRuns).skip(schedule, now);
    }
    if (!(error instanceof RunRefused)) {
      return this.host.log.error("schedule_fire_failed", { tenant: tenant_id, schedule: id, error: messageOf(error) });
    }
    if (error.reason === "the server is shutting down") return this.#timetable.postpone(id, 0);
    if (error.reason === "invalid or disabled token") return store.of(ScheduleRuns).skip(schedule, now);
    const failure = { status: "failed", completed_at: now, result_summary: "", error_message: error.reason } as const;
    await store.transaction(async (tx) => {
      const runId = await tx.of(ScheduleRuns).begin(schedule, "", now);
      if (runId) await tx.of(ScheduleRuns).finish(runId, id, { ...failure, input_tokens: 0, output_tokens: 0 }, true);
    });
  }

  #settleEnded(): Promise<void> {
    return inBatches(async () => {
      const ended = await this.#timetable.unsettled();
      for (const run of ended) await this.#settle(run);
      return ended.length;
    });
  }

  async #settle({ id, tenant_id, task_id, log_id, completed_at }: Unsettled): Promise<void> {
    const log = new RunEvents(this.host.db);
    const last = (await log.last(log_id))!;
    const { ok, content, error = "", error_code, input_tokens, output_tokens } = fromLogged(last) as DoneEvent;
    // The `error` event before a failed `done` says more than the fixed phrase, unless the log has been pruned.
    const detail = ok ? undefined : (await log.read(log_id, last.seq - 2)).find(({ type }) => type === "error");
    await new ScheduleRuns(this.host.db, tenant_id).finish(id, task_id, {
      status: ok ? "succeeded" : "failed",
      completed_at,
      result_summary: ok ? summarize(content) : "",
      error_message: summarize(detail ? (fromLogged(detail) as ErrorEvent).message : error),
      input_tokens,
      output_tokens,
    }, error_code === "agent_not_found");
  }
}
