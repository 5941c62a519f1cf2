import type { Progress, Step, Steps } from "../../agent/steps.ts";
import { abortable } from "../../base/async.ts";
import { Requests } from "../../store/runs/requests.ts";
import { encodeStep } from "../../store/runs/steps.ts";
import type { Recorder } from "../log/recorder.ts";

/**
 * A durable run's steps. They are stored through its log, in order with its events, so a step that is on disk has all
 * that led to it there too. Only the steps that cost something to repeat wait for the disk.
 */
export class StoredSteps implements Steps {
  #runningWrits = new Set<Promise<unknown>>();
  #isPaused = false;
  /** It has been resumed, and has taken no new step since. */
  #isStalled: boolean;

  constructor(private recorder: Recorder, private outcomes: Map<string, unknown>, readonly progress?: Progress) {
    this.#isStalled = progress !== undefined;
  }

  once<T>(key: string, work: () => T): T {
    if (this.outcomes.has(key)) return this.#replay(key);
    const outcome = work();
    this.recorder.step(encodeStep(key, outcome));
    return outcome;
  }

  async run<T>(step: Step<T>, work: () => Promise<T>): Promise<T> {
    const { signal } = this.recorder;
    // A turn that is being unwound asks for other steps than those that are stored under these keys.
    signal.throwIfAborted();
    if (this.outcomes.has(step.key)) return this.#replay(step.key);
    if (this.#isPaused) await abortable(new Promise(() => {}), signal);
    const running = this.#perform(step, work);
    if (step.kind !== "writ") return await running;
    this.#runningWrits.add(running);
    return await running.finally(() => this.#runningWrits.delete(running));
  }

  /** Starts no further step, and resolves when the writs that are running have been stored. */
  async pause(): Promise<void> {
    this.#isPaused = true;
    await Promise.allSettled(this.#runningWrits);
  }

  #replay<T>(key: string): T {
    const outcome = this.outcomes.get(key) as T;
    this.outcomes.delete(key);
    return outcome;
  }

  async #perform<T>({ key, kind, ifInterrupted }: Step<T>, work: () => Promise<T>): Promise<T> {
    const { recorder } = this;
    if (ifInterrupted !== undefined) {
      // This stands as its outcome until the real one is stored.
      await this.#store(key, ifInterrupted);
      recorder.signal.throwIfAborted();
    }
    const outcome = await work();
    if (kind === "lookup") recorder.step(encodeStep(key, outcome));
    else await this.#store(key, outcome);
    return outcome;
  }

  #store(key: string, outcome: unknown): Promise<void> {
    const { recorder } = this;
    recorder.step(encodeStep(key, outcome));
    if (this.#isStalled) recorder.write((store) => store.of(Requests).clearStalls(recorder.run));
    this.#isStalled = false;
    return recorder.stored();
  }
}
