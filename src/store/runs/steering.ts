import { first } from "../sql/sql.ts";
import { QuotaExceeded, TenantTable } from "../tenant_store.ts";
import type { RunKey } from "./requests.ts";

export const MAX_STEERING_MESSAGES = 100;

/** The messages that have been sent to a tenant's open runs. Each run's are numbered from 1. */
export class Steering extends TenantTable {
  /** False if the run has ended, or will read no more. */
  add(requestId: string, message: string): Promise<boolean> {
    return this.sql.transaction(async (tx) => {
      const run = await first<{ id: number; steering_count: number }>(
        tx,
        `UPDATE requests SET steering_count = steering_count + 1
         WHERE tenant_id = ? AND request_id = ? AND state = 'running' AND cancel_requested = 0 AND steering_closed = 0
         RETURNING id, steering_count`,
        [this.tenantId, requestId],
      );
      if (!run) return false;
      if (run.steering_count > MAX_STEERING_MESSAGES) {
        throw new QuotaExceeded(`a run takes ${MAX_STEERING_MESSAGES} steering messages; cancel it and start another`);
      }
      const insert = "INSERT INTO steering (run_id, position, message) VALUES (?, ?, ?)";
      await tx.run(insert, [run.id, run.steering_count, message]);
      return true;
    });
  }

  /** Those that follow the first `read`. */
  async after({ id }: RunKey, read: number): Promise<string[]> {
    const text = "SELECT message FROM steering WHERE run_id = ? AND position > ? ORDER BY position";
    return (await this.sql.all<{ message: string }>(text, [id, read])).map(({ message }) => message);
  }

  /** Refuses further messages, unless there are more than the `read` ones already. */
  async close({ id }: RunKey, read: number): Promise<boolean> {
    const text = "UPDATE requests SET steering_closed = 1 WHERE id = ? AND steering_count = ?";
    return await this.sql.run(text, [id, read]) > 0;
  }

  async remove({ id }: RunKey): Promise<void> {
    await this.sql.run("DELETE FROM steering WHERE run_id = ?", [id]);
  }
}
