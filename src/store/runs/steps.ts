import { insertRows, type Sql } from "../sql/sql.ts";

/** Few, since a step may hold a whole file or a picture. */
const ROWS_PER_PAGE = 64;

export interface StepBatch {
  runId: number;
  /** Counts a run's batches from 0. */
  position: number;
  /** Each from `encodeStep`. */
  steps: readonly string[];
}

export interface RunOutcomes {
  byKey: Map<string, unknown>;
  /** The position of the next batch. */
  position: number;
}

export const encodeStep = (key: string, outcome: unknown): string =>
  JSON.stringify(outcome === undefined ? [key] : [key, outcome]);

/** The stored steps of the durable runs that are open, by the row number of each run's request. */
export class RunSteps {
  constructor(private sql: Sql) {}

  /** Safe to repeat when it is not known whether a commit arrived. */
  append(batches: readonly StepBatch[]): Promise<void> {
    const rows = batches.map(({ runId, position, steps }) => [runId, position, `[${steps.join()}]`]);
    return insertRows(this.sql, "run_steps (run_id, position, steps)", rows, "ON CONFLICT DO NOTHING");
  }

  async read(runId: number): Promise<RunOutcomes> {
    const outcomes: RunOutcomes = { byKey: new Map(), position: 0 };
    while (true) {
      const rows = await this.sql.all<{ position: number; steps: string }>(
        `SELECT position, steps FROM run_steps WHERE run_id = ? AND position >= ?
         ORDER BY position LIMIT ${ROWS_PER_PAGE}`,
        [runId, outcomes.position],
      );
      for (const { position, steps } of rows) {
        for (const [key, outcome] of JSON.parse(steps)) outcomes.byKey.set(key, outcome);
        outcomes.position = position + 1;
      }
      if (rows.length < ROWS_PER_PAGE) return outcomes;
    }
  }

  async remove(runId: number): Promise<void> {
    await this.sql.run("DELETE FROM run_steps WHERE run_id = ?", [runId]);
  }
}
