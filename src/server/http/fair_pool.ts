const MAX_WAIT_MS = 60_000;

export interface PoolLimits {
  total: number;
  perOwner: number;
  /** The claims of one owner that may wait. */
  waiting: number;
  /** What is thrown for one more, and for a claim that has waited for a minute. */
  refusal(): Error;
}

interface Claim {
  owner: number;
  amount: number;
  grant(): void;
}

/** Bounds how much of something is held in all and by each owner. A claim that does not fit waits. */
export class FairPool {
  #total = 0;
  #held = new Map<number, number>();
  /** Each owner's claims, in order. An owner that is served goes to the back. */
  #waiting = new Map<number, Claim[]>();

  constructor(private limits: PoolLimits) {}

  async take(owner: number, amount: number): Promise<void> {
    const queue = this.#waiting.get(owner) ?? [];
    if (!queue.length && this.#fits(owner, amount)) return this.#add(owner, amount);
    if (queue.length >= this.limits.waiting) throw this.limits.refusal();
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const claim = { owner, amount, grant: resolve };
    queue.push(claim);
    this.#waiting.set(owner, queue);
    const timer = setTimeout(() => {
      queue.splice(queue.indexOf(claim), 1);
      reject(this.limits.refusal());
      this.#serve();
    }, MAX_WAIT_MS);
    await promise.finally(() => clearTimeout(timer));
  }

  free(owner: number, amount: number): void {
    this.#add(owner, -amount);
    this.#serve();
  }

  #fits(owner: number, amount: number): boolean {
    const { total, perOwner } = this.limits;
    return this.#total + amount <= total && (this.#held.get(owner) ?? 0) + amount <= perOwner;
  }

  #add(owner: number, amount: number): void {
    const held = (this.#held.get(owner) ?? 0) + amount;
    this.#total += amount;
    if (held) this.#held.set(owner, held);
    else this.#held.delete(owner);
  }

  /** An owner that is put back is met again later in the same loop. */
  #serve(): void {
    for (const [owner, queue] of this.#waiting) {
      if (queue.length && !this.#fits(owner, queue[0].amount)) continue;
      this.#waiting.delete(owner);
      const claim = queue.shift();
      if (!claim) continue;
      this.#add(owner, claim.amount);
      claim.grant();
      this.#waiting.set(owner, queue);
    }
  }
}
