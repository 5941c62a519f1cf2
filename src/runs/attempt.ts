import { TurnError } from "../agent/errors.ts";
import type { ReceivedEvent, RunEvent, TurnEvent } from "../agent/events.ts";
import { NO_STEPS } from "../agent/steps.ts";
import type { LoggedEvent } from "../store/runs/events.ts";
import type { RunAttempt } from "../store/runs/orphans.ts";
import { Requests } from "../store/runs/requests.ts";
import type { Accounts } from "./admission/accounts.ts";
import type { Slot } from "./admission/limits.ts";
import type { RunAccount } from "./admission/run_account.ts";
import { type DatabaseRetry, databaseRetry } from "./database_retry.ts";
import { StoredSteps } from "./durable/stored_steps.ts";
import { execute, type TurnEnding } from "./execute.ts";
import { HeldSlot } from "./held_slot.ts";
import type { Host } from "./host.ts";
import { closingEvents, toLogged } from "./log/ending.ts";
import { type Exit, LiveLog, type Write } from "./log/live_log.ts";
import type { Recorder } from "./log/recorder.ts";
import { RunState } from "./log/run_state.ts";
import { RunWatch } from "./observers/watch.ts";
import { Approver } from "./person/approver.ts";
import { Inbox } from "./person/inbox.ts";
import type { WaitingRoom } from "./person/waiting_room.ts";
import type { RunSpec } from "./spec.ts";

/** The writs whose sessions end with the attempt. */
const SESSION_VERBS = ["mcp", "browse"];
const NOT_STORED = { code: "interrupted", message: "the server could not store the run" } as const;
const OTHER_RELEASE: TurnEnding = {
  content: "",
  failure: { code: "interrupted", message: "the run was begun by a release whose steps this one cannot replay" },
};

/** What an attempt starts from. */
export interface Opening {
  spec: RunSpec;
  run: RunAttempt;
  received: ReceivedEvent & { ts?: number };
  /** The end of its log. */
  latest: LoggedEvent[];
  /** A new run's. A resumed one waits for another. */
  slot?: Slot;
  /** What the earlier attempts left. */
  earlier?: {
    state: RunState;
    /** The whole log only where a trace needs it. */
    events: RunEvent[];
    outcomes: Map<string, unknown>;
    /** That of the next batch of steps. */
    position: number;
    canReplay: boolean;
  };
}

/** What a server's attempts share. */
export interface Surroundings {
  host: Host;
  accounts: Accounts;
  maxCostUsd?: number;
  maxOutageMs: number;
  approvalMs: number;
  waitingRoom: WaitingRoom;
  /** Tells the writer that a log has something new. */
  onPending(live: LiveLog): void;
  /** Resolves when another run may have moved on. */
  waitFor(requestId: string): Promise<void>;
}

/** This server's go at one run: all of an ordinary run, or a durable one up to its end or its release. */
export class Attempt implements Recorder {
  readonly run: RunAttempt;
  readonly state: RunState;
  readonly live: LiveLog;
  readonly inbox: Inbox;
  readonly signal: AbortSignal;
  #abort = new AbortController();
  #withRetry: DatabaseRetry;
  #account: RunAccount;
  #watch: RunWatch;
  #slot: HeldSlot;
  #steps?: StoredSteps;
  #approver?: Approver;
  #hasSession = false;
  #hasExited = false;
  /** Set once the run has been taken from the turn, to be resumed later. */
  #release?: Exit;

  constructor(private around: Surroundings, { spec, run, received, latest, slot, earlier }: Opening) {
    const { host, accounts } = around;
    const { tenant } = spec;
    this.run = run;
    this.signal = this.#abort.signal;
    this.state = earlier?.state ?? new RunState();
    this.live = new LiveLog(run, this.state, latest, earlier?.position ?? 1, around.onPending);
    const withRetry = databaseRetry(host.log, run.request_id, this.signal, around.maxOutageMs);
    this.#withRetry = withRetry;
    this.inbox = new Inbox(host.db, this, withRetry);
    const { request_id: requestId, attempt } = run;
    this.#account = accounts.open({ tenant, requestId, attempt, signal: this.signal, withRetry });
    this.#watch = new RunWatch(host, spec, received, attempt, earlier?.events);
    // A post that is queued behind this run may hold the very slot that it would wait for.
    const tryToTake = async (): Promise<Slot | undefined> =>
      accounts.retake(tenant, await new Requests(host.db, tenant.id).isBusy(run.conversation_id, run.id));
    this.#slot = new HeldSlot(slot, () => withRetry(tryToTake));
    if (spec.durable) this.#steps = new StoredSteps(this, earlier?.outcomes ?? new Map(), earlier?.state.progress);
  }

  /** Resolves when the attempt's last write is stored, or has been given up. */
  async start({ spec, received, earlier }: Opening): Promise<void> {
    const earlierMs = earlier ? Math.max(0, Date.now() - received.ts!) : 0;
    if (earlier) this.#log({ type: "resumed", attempt: this.run.attempt, ts: Date.now() });
    const result = earlier?.canReplay === false ? OTHER_RELEASE : await this.#execute(spec);
    const failure = await this.#account.close(result.failure);
    const { live } = this;
    const ending = { ...result, failure, durationMs: earlierMs + this.#watch.elapsedMs };
    if (!live.isDropped) {
      live.addWrite(this.#slot.freeIn);
      live.exit(this.#release ?? { ending });
    }
    this.#hasExited = true;
    await live.closed();
    if (live.closing) this.#watch.end(live.closing);
    else if (this.#steps && (this.#release || live.isDropped)) this.#watch.leave();
    else this.#watch.end(closingEvents(this.run, this.state, ending));
  }

  #execute(spec: RunSpec): Promise<TurnEnding> {
    const { host, waitFor, maxCostUsd } = this.around;
    const cap = Math.min(spec.maxCostUsd ?? Infinity, maxCostUsd ?? Infinity);
    return execute(host, {
      spec,
      recorder: this,
      steps: this.#steps ?? NO_STEPS,
      account: this.#account,
      slot: this.#slot,
      person: {
        approve: (question, _signal, key) => this.#getApprover().approve(question, key),
        takeSteering: (isLast) => this.inbox.take(isLast),
      },
      withRetry: this.#withRetry,
      waitFor,
      writtenBytes: this.state.filesBytes,
      maxCostUsd: cap < Infinity ? cap : undefined,
    });
  }

  /** Made at the first question, since most runs ask none. */
  #getApprover(): Approver {
    return this.#approver ??= new Approver(this.around.host, {
      recorder: this,
      steps: this.#steps ?? NO_STEPS,
      slot: this.#slot,
      withRetry: this.#withRetry,
      room: this.around.waitingRoom,
      waitMs: this.around.approvalMs,
      hasSession: () => this.#hasSession,
      park: this.#steps && (() => this.release()),
    });
  }

  get #isRecording(): boolean {
    return !this.#release && !this.live.isDropped && !this.#hasExited;
  }

  emit(event: TurnEvent & { ts?: number }): void {
    event.ts = Date.now();
    this.#account.record(event);
    // The call that a release cuts short still counts.
    const isOwed = event.type === "token_usage" && !this.live.isDropped && !this.#hasExited;
    if (!this.#isRecording && !isOwed) return;
    this.#log(event);
    if (event.type === "stream_end") this.#approver?.restIfIdle();
    if (event.type === "tool_start" && SESSION_VERBS.includes(event.tool)) this.#hasSession = true;
  }

  #log(event: RunEvent): void {
    this.#watch.event(event);
    this.live.add(event);
  }

  step(step: string): void {
    if (this.#isRecording) this.live.addStep(step);
  }

  write(write: Write): void {
    if (this.#isRecording) this.live.addWrite(write);
  }

  async stored(): Promise<void> {
    if (this.#isRecording) await this.live.stored();
  }

  cancel(message: string): void {
    this.#abort.abort(new TurnError("cancelled", message));
  }

  /** For a shutdown. A durable run is left to the next server once its running writs are done; any other is cancelled. */
  async stop(): Promise<void> {
    if (!this.#steps) return this.cancel("the server is shutting down");
    await this.#steps.pause();
    this.release();
  }

  /** Takes a durable run from its turn at once, and leaves it for any server to resume. */
  release(): void {
    if (!this.#steps || this.signal.aborted) return;
    this.#release = { awaitedApprovals: this.#approver?.awaited ?? 0 };
    this.cancel("the run goes on elsewhere");
  }

  /** For a lost lease. `recovered` says whether the database then took the server's runs in hand as orphans. */
  async drop(recovered: Promise<boolean>): Promise<void> {
    const { live } = this;
    if (live.isClosed || live.isDropped) return;
    live.isDropped = true;
    this.#abort.abort(new TurnError(NOT_STORED.code, NOT_STORED.message));
    if (await recovered || this.#steps) return live.publish([], true);
    // No ending could be stored, but followers must still hear that the run is over.
    live.closing = closingEvents(this.run, this.state, { content: "", durationMs: 0, failure: NOT_STORED });
    live.publish(toLogged(live.closing, live.lastSeq), true);
  }
}
