import { sleep } from "../../base/async.ts";
import type { Log } from "../../base/log.ts";
import { RunEvents } from "../../store/runs/events.ts";
import { Orphans } from "../../store/runs/orphans.ts";
import type { RunKey } from "../../store/runs/requests.ts";
import { Servers } from "../../store/runs/servers.ts";
import type { Sql } from "../../store/sql/sql.ts";
import { PHRASES } from "../failures.ts";
import { fromLogged, storeEnding, toLogged } from "../log/ending.ts";
import { RunState } from "../log/run_state.ts";

/** Longer than a commit can be on its way: the database ends a transaction that waits for one. */
export const LATE_COMMIT_MS = 60_000;
const RUNS_PER_TRANSACTION = 16;

/** Ends a run from what its log holds. */
async function interrupt(tx: Sql, run: RunKey & { started_at: number }): Promise<void> {
  const log = new RunEvents(tx);
  const state = new RunState();
  let lastSeq = 0;
  for await (const page of log.pages(run.id)) {
    for (const event of page) if (event.type !== "text") state.add(fromLogged(event));
    lastSeq = page.at(-1)!.seq;
  }
  const closing = await storeEnding(tx, run, state, {
    content: "",
    durationMs: Math.max(0, Date.now() - run.started_at * 1000),
    failure: { code: "interrupted", message: PHRASES.interrupted },
  });
  if (closing) await log.append([{ runId: run.id, events: toLogged(closing, lastSeq) }]);
}

async function closeSome(tx: Sql): Promise<number> {
  const runs = await new Orphans(tx).takeToClose(RUNS_PER_TRANSACTION);
  for (const run of runs) await interrupt(tx, run);
  await new RunEvents(tx).announce(runs.map(({ request_id }) => request_id));
  return runs.length;
}

/** Closes the runs that no server is running and none may resume. Any number of servers may do this at once. */
export class Recovery {
  /** Request ids, each with the time until which it is looked for. There is at most one for each lost connection. */
  #disowned = new Map<string, number>();

  constructor(private sql: Sql, private log: Log) {}

  /** Makes an orphan of a run that was never started, but whose commit may have arrived. */
  disown(requestId: string): void {
    this.#disowned.set(requestId, performance.now() + LATE_COMMIT_MS);
  }

  async closeOrphans(): Promise<void> {
    const [servers, orphans] = [new Servers(this.sql), new Orphans(this.sql)];
    for (const [requestId, deadline] of this.#disowned) {
      const isLastTry = performance.now() > deadline;
      if (await orphans.disown(requestId) || isLastTry) this.#disowned.delete(requestId);
    }
    if (await servers.anyGone()) await servers.removeLapsed();
    if (!await orphans.anyToClose()) return;
    let runs = 0;
    while (true) {
      const closed = await this.sql.transaction(closeSome);
      runs += closed;
      if (closed < RUNS_PER_TRANSACTION) break;
      // SQLite never yields, so requests are let in here.
      await sleep(0);
    }
    if (runs) this.log.warn("runs_interrupted", { runs });
  }
}
