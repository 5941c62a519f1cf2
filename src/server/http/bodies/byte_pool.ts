import { RateLimited } from "../../../runs/admission/limits.ts";

const MAX_WAITING_PER_OWNER = 256;

export interface PoolLimits {
  totalBytes: number;
  ownerBytes: number;
  waitMs: number;
}

interface Claim {
  owner: number;
  bytes: number;
  grant(): void;
}

const busy = (): RateLimited =>
  new RateLimited("upload_limit", 1, "too many request bodies are being sent at once; send fewer at a time");

/** Bounds the bytes that are held in all and by each owner. A claim that does not fit waits. */
export class BytePool {
  #total = 0;
  #held = new Map<number, number>();
  /** Each owner's claims, in order. An owner that is served goes to the back. */
  #waiting = new Map<number, Claim[]>();

  constructor(private limits: PoolLimits) {}

  /** Throws `RateLimited` if the owner has too many claims waiting, or this one has waited too long. */
  async take(owner: number, bytes: number): Promise<void> {
    const queue = this.#waiting.get(owner) ?? [];
    if (!queue.length && this.#fits(owner, bytes)) return this.#add(owner, bytes);
    if (queue.length >= MAX_WAITING_PER_OWNER) throw busy();
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const claim = { owner, bytes, grant: resolve };
    queue.push(claim);
    this.#waiting.set(owner, queue);
    const timer = setTimeout(() => {
      queue.splice(queue.indexOf(claim), 1);
      reject(busy());
      this.#serve();
    }, this.limits.waitMs);
    await promise.finally(() => clearTimeout(timer));
  }

  free(owner: number, bytes: number): void {
    this.#add(owner, -bytes);
    this.#serve();
  }

  #fits(owner: number, bytes: number): boolean {
    const { totalBytes, ownerBytes } = this.limits;
    return this.#total + bytes <= totalBytes && (this.#held.get(owner) ?? 0) + bytes <= ownerBytes;
  }

  #add(owner: number, bytes: number): void {
    const held = (this.#held.get(owner) ?? 0) + bytes;
    this.#total += bytes;
    if (held) this.#held.set(owner, held);
    else this.#held.delete(owner);
  }

  /** An owner that is put back is met again later in the same loop. */
  #serve(): void {
    for (const [owner, queue] of this.#waiting) {
      if (queue.length && !this.#fits(owner, queue[0].bytes)) continue;
      this.#waiting.delete(owner);
      const claim = queue.shift();
      if (!claim) continue;
      this.#add(owner, claim.bytes);
      claim.grant();
      this.#waiting.set(owner, queue);
    }
  }
}
