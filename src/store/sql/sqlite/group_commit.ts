import type { Sql } from "../sql.ts";

/** Keeps a flood of requests from holding the event loop in one transaction. */
const MAX_GROUP = 64;

type Work<T> = (tx: Sql) => Promise<T>;

interface Member {
  work: Work<unknown>;
  resolve(result: unknown): void;
}

/** Runs the work that arrives in one turn of the event loop in one transaction, which writes each page once. */
export class GroupCommit {
  #members: Member[] = [];

  constructor(private transaction: <T>(work: Work<T>) => Promise<T>) {}

  run<T>(work: Work<T>): Promise<T> {
    if (!this.#members.length) setImmediate(() => this.#commit());
    return new Promise<T>((resolve) => this.#members.push({ work, resolve }));
  }

  async #commit(): Promise<void> {
    const members = this.#members.splice(0, MAX_GROUP);
    if (this.#members.length) setImmediate(() => this.#commit());
    if (members.length > 1) {
      const results = await this.transaction(async (tx) => {
        const results: unknown[] = [];
        for (const { work } of members) results.push(await work(tx));
        return results;
      }).catch(() => undefined);
      if (results) return members.forEach(({ resolve }, i) => resolve(results[i]));
    }
    // One member's failure has undone the work of all, and is no failure of the others.
    for (const { work, resolve } of members) resolve(this.transaction(work));
  }
}
