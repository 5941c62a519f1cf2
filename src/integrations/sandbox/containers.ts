import { KeyedQueue, MAX_TIMER_MS, sleep } from "../../base/async.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Engine } from "./engine.ts";

export type ContainerEvent = "container_started" | "container_reaped" | "container_rebuilt";

const MAX_START_ATTEMPTS = 20;
const START_RETRY_MS = 250;

export interface Container {
  readonly tenantId: number;
  readonly id: string;
  /** The commands and file operations now running in it. */
  users: number;
  idleTimer?: ReturnType<typeof setTimeout>;
}

/** The life of each tenant's one container. A tenant's starts and removals take turns; its commands do not. */
export class Containers {
  #live = new Map<number, Container>();
  #turns = new KeyedQueue<number>();
  #pending = new Set<Promise<unknown>>();
  #isClosed = false;

  constructor(private engine: Engine, private log: Log, private count: (event: ContainerEvent) => void) {}

  get size(): number {
    return this.#live.size;
  }

  /** Takes over what a crash left running, so that it is reaped in time, and removes the rest. */
  async adoptLeftovers(): Promise<void> {
    const found = await this.engine.find();
    const usable = found.filter(({ isRunning, isCurrent }) => isRunning && isCurrent);
    await this.engine.remove(found.filter((container) => !usable.includes(container)).map(({ id }) => id));
    for (const { tenantId, id } of usable) this.#adopt(tenantId, id);
  }

  /** The tenant's container, started if need be. It is not reaped before `release`. */
  acquire(tenantId: number): Promise<Container> {
    return this.#inTurn(tenantId, async () => this.#retain(this.#live.get(tenantId) ?? await this.#start(tenantId)));
  }

  /** Like `acquire`, but starts nothing. */
  acquireIfLive(tenantId: number): Promise<Container | undefined> {
    return this.#inTurn(tenantId, () => {
      const container = this.#live.get(tenantId);
      return container && this.#retain(container);
    });
  }

  release(container: Container): void {
    if (--container.users === 0) this.#reapLater(container);
  }

  /** Removes a broken container, so that the next command gets a new one. */
  discard(container: Container, reason: string): Promise<void> {
    return this.#inTurn(container.tenantId, async () => {
      if (!this.#isLive(container)) return;
      await this.#remove(container);
      this.#report("container_rebuilt", container.tenantId, reason);
    });
  }

  /** Removes a tenant's container, whichever server started it. */
  removeOf(tenantId: number): Promise<void> {
    return this.#inTurn(tenantId, async () => {
      const container = this.#live.get(tenantId);
      if (container) await this.#remove(container);
      await this.engine.remove((await this.engine.find(tenantId)).map(({ id }) => id));
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.allSettled(this.#pending);
    const containers = [...this.#live.values()];
    this.#live.clear();
    for (const { idleTimer } of containers) clearTimeout(idleTimer);
    await this.engine.remove(containers.map(({ id }) => id))
      .catch((error) => this.log.warn("sandbox_teardown_failed", { reason: messageOf(error) }));
  }

  #inTurn<T>(tenantId: number, task: () => T | Promise<T>): Promise<T> {
    const result = this.#turns.run(tenantId, async () => {
      if (this.#isClosed) throw new UserError("the server is shutting down");
      return await task();
    }).finally(() => this.#pending.delete(result));
    this.#pending.add(result);
    return result;
  }

  /** The name may be taken: by a server that shares this home folder, or by the remains of a failed start. */
  async #start(tenantId: number): Promise<Container> {
    for (let attempt = 1;; attempt++) {
      try {
        const id = await this.engine.create(tenantId);
        this.#report("container_started", tenantId);
        return this.#track(tenantId, id);
      } catch (error) {
        if (attempt === MAX_START_ATTEMPTS || !/already in use/.test(messageOf(error))) throw error;
      }
      const [found] = await this.engine.find(tenantId);
      if (!found) await sleep(START_RETRY_MS);
      else if (found.isCurrent && await this.engine.wake(found.id)) return this.#adopt(tenantId, found.id);
      else await this.engine.remove([found.id]);
    }
  }

  #adopt(tenantId: number, id: string): Container {
    this.log.info("sandbox_container_adopted", { tenant: tenantId });
    return this.#track(tenantId, id);
  }

  #track(tenantId: number, id: string): Container {
    const container = { tenantId, id, users: 0 };
    this.#live.set(tenantId, container);
    this.#reapLater(container);
    return container;
  }

  #retain(container: Container): Container {
    clearTimeout(container.idleTimer);
    container.users++;
    return container;
  }

  #reapLater(container: Container): void {
    const { idleSeconds } = this.engine.settings;
    if (!idleSeconds || this.#isClosed || !this.#isLive(container)) return;
    const { tenantId } = container;
    const reap = async (): Promise<void> => {
      if (container.users || !this.#isLive(container)) return;
      try {
        await this.#remove(container);
        this.#report("container_reaped", tenantId);
      } catch (error) {
        this.log.warn("sandbox_reap_failed", { tenant: tenantId, reason: messageOf(error) });
        this.#reapLater(container);
      }
    };
    const delay = Math.min(idleSeconds * 1000, MAX_TIMER_MS);
    container.idleTimer = setTimeout(() => this.#inTurn(tenantId, reap).catch(() => {}), delay);
  }

  #isLive(container: Container): boolean {
    return this.#live.get(container.tenantId) === container;
  }

  async #remove(container: Container): Promise<void> {
    await this.engine.remove([container.id]);
    clearTimeout(container.idleTimer);
    this.#live.delete(container.tenantId);
  }

  #report(event: ContainerEvent, tenantId: number, reason?: string): void {
    this.count(event);
    this.log.info(`sandbox_${event}`, { tenant: tenantId, ...(reason && { reason }) });
  }
}
