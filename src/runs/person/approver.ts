import type { Answer, Question } from "../../agent/person.ts";
import type { Steps } from "../../agent/steps.ts";
import { abortable, within } from "../../base/async.ts";
import { answerTopic, Approvals, type Asked } from "../../store/runs/approvals.ts";
import type { DatabaseRetry } from "../database_retry.ts";
import type { HeldSlot } from "../held_slot.ts";
import type { Host } from "../host.ts";
import type { Recorder } from "../log/recorder.ts";
import type { WaitingRoom } from "./waiting_room.ts";

/** The most that a lost notification delays an answer. Only a shared database can lose one. */
const POLL_MS = 2000;
/** How long a durable run stays in memory with nothing to do but wait. */
const PARK_AFTER_MS = 1000;
/** Parking ends the run's sessions with MCP servers, and with them such things as a browser's open page. */
const PARK_SESSION_AFTER_MS = 10 * 60_000;

export interface ApproverOptions {
  recorder: Recorder;
  steps: Steps;
  slot: HeldSlot;
  room: WaitingRoom;
  withRetry: DatabaseRetry;
  /** How long a question stays open. */
  waitMs: number;
  /** Whether the run has state that only its process holds. */
  hasSession(): boolean;
  /** Takes a durable run out of memory. */
  park?(): void;
}

/** Puts one run's questions to its tenant, through the database, and waits for the answers. */
export class Approver {
  #waiting = 0;
  #parkTimer?: ReturnType<typeof setTimeout>;

  constructor(private host: Host, private options: ApproverOptions) {}

  /** How many answers the run is waiting for, if it has nothing else to do; otherwise 0. */
  get awaited(): number {
    return this.#waiting === this.options.recorder.state.busyStreams ? this.#waiting : 0;
  }

  /** A resumed run that asks again with the same key finds the question that it asked before. */
  async approve({ agent, stream_id, depth, tool, args, body }: Question, key: string): Promise<Answer> {
    const { recorder, steps, slot, waitMs } = this.options;
    const { secrets } = this.host.config;
    const approval_id = `${recorder.run.request_id}-${key.replace(".", "-")}`;
    steps.once(`${key} asked`, () => {
      const texts = { args: secrets.redact(args), body: body && secrets.redact(body) };
      const asked: Asked = { agent, stream_id, depth, approval_id, tool, ...texts };
      recorder.write((store) => store.of(Approvals).add(recorder.run, asked, waitMs));
      recorder.emit({ type: "approval_required", ...asked });
    });
    await recorder.stored();
    const { approved, reason } = await this.#read(approval_id) ?? await this.#waitFor(approval_id);
    steps.once(`${key} answered`, () => {
      recorder.emit({ type: "approval_resolved", agent, stream_id, approval_id, approved });
    });
    await slot.take(recorder.signal);
    return { approved, reason };
  }

  /** Call this when a stream ends: the rest may all be waiting. */
  restIfIdle(): void {
    if (!this.awaited) return;
    const { recorder, slot, room, park, hasSession } = this.options;
    const mayStay = (!park || hasSession()) && room.enter(recorder.run.tenant_id, this);
    if (mayStay || park) slot.free();
    if (park) this.#parkTimer ??= setTimeout(park, mayStay ? PARK_SESSION_AFTER_MS : PARK_AFTER_MS);
  }

  #read(id: string): Promise<Answer | undefined> {
    const { recorder, withRetry } = this.options;
    return withRetry(() => new Approvals(this.host.db, recorder.run.tenant_id).answerTo(id));
  }

  async #waitFor(id: string): Promise<Answer> {
    const { db } = this.host;
    const { recorder: { run, signal }, room } = this.options;
    const { promise: news, resolve } = Promise.withResolvers<unknown>();
    const stopListening = db.listen(answerTopic(id), resolve);
    this.#waiting++;
    try {
      this.restIfIdle();
      while (true) {
        // Listening has begun, so an answer that this read misses is heard.
        const answer = await this.#read(id);
        if (answer) return answer;
        await abortable(db.isShared ? within(POLL_MS, news) : news, signal);
      }
    } finally {
      stopListening();
      resolve(undefined);
      this.#waiting--;
      room.leave(run.tenant_id, this);
      clearTimeout(this.#parkTimer);
      this.#parkTimer = undefined;
    }
  }
}
