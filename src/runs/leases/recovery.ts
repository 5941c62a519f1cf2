import type { RunEvent } from "../../agent/events.ts";
import { addUsage, noUsage } from "../../agent/meter.ts";
import type { Log } from "../../base/log.ts";
import type { RunRecord } from "../../store/runs/requests.ts";
import { RunEvents } from "../../store/runs/events.ts";
import { Servers } from "../../store/runs/servers.ts";
import type { Sql } from "../../store/sql/sql.ts";
import { TenantStore } from "../../store/tenant_store.ts";
import { closingEvents, type Ending, fromLogged, storeEnding, toLogged } from "../log/ending.ts";
import { PHRASES } from "../failures.ts";

/** Longer than a commit can be on its way: the database ends a transaction that waits for one. */
const LATE_COMMIT_MS = 60_000;

/** Ends a run from what its log holds: closes its open streams, innermost first, and totals what it had used. */
async function interrupt(tx: Sql, run: RunRecord): Promise<void> {
  const log = new RunEvents(tx);
  const ending: Ending = {
    content: "",
    totals: noUsage(),
    filesBytes: 0,
    durationMs: Math.max(0, Date.now() - run.started_at * 1000),
    failure: { code: "interrupted", message: PHRASES.interrupted },
  };
  const streamEnds = new Map<number, RunEvent>();
  let lastSeq = 0;
  for await (const page of log.pages(run.id)) {
    lastSeq = page.at(-1)!.seq;
    for (const event of page.filter(({ type }) => type !== "text").map(fromLogged)) {
      if (event.type === "token_usage") addUsage(ending.totals, event);
      if (event.type === "file") ending.filesBytes += event.size;
      if (event.type === "stream_end") streamEnds.delete(event.stream_id);
      if (event.type === "stream_start") {
        streamEnds.set(event.stream_id, {
          type: "stream_end",
          agent: event.agent,
          stream_id: event.stream_id,
          ok: false,
        });
      }
    }
  }
  const final = await storeEnding(new TenantStore(tx, run.tenant_id), run, ending) ?? ending;
  const events = [...[...streamEnds.values()].reverse(), ...closingEvents(run, final)];
  await log.append([{ runId: run.id, events: toLogged(events, lastSeq) }]);
  await log.announce([run.request_id]);
}

/** Closes the runs that no server is running. Any number of servers may do this at once. */
export class Recovery {
  /** Request ids, each with the time until which it is looked for. There is at most one for each lost connection. */
  #disowned = new Map<string, number>();

  constructor(private sql: Sql, private log: Log) {}

  /** Makes an orphan of a run that was never started, but whose commit may have arrived although its answer did not. */
  disown(requestId: string): void {
    this.#disowned.set(requestId, performance.now() + LATE_COMMIT_MS);
  }

  async closeOrphans(): Promise<void> {
    const servers = new Servers(this.sql);
    for (const [requestId, deadline] of this.#disowned) {
      const isLastTry = performance.now() > deadline;
      if (await servers.disown(requestId) || isLastTry) this.#disowned.delete(requestId);
    }
    if (!await servers.anyGone()) return;
    await servers.removeLapsed();
    const closeOne = async (tx: Sql): Promise<boolean> => {
      const run = await new Servers(tx).claimOrphan();
      if (run) await interrupt(tx, run);
      return run !== undefined;
    };
    let runs = 0;
    while (await this.sql.transaction(closeOne)) runs++;
    if (runs) this.log.warn("runs_interrupted", { runs });
  }
}
