import { RUN_COLUMNS, type RunRecord } from "./requests.ts";
import { first, type Sql } from "./sql.ts";

/** The servers that are alive, each with a lease that covers all of its runs. */
export class Servers {
  constructor(private sql: Sql) {}

  async register(id: string, leaseMs: number): Promise<void> {
    await this.sql.run(`INSERT INTO servers (id, expires_ms) VALUES (?, ${this.sql.dialect.nowMs} + ?)`, [id, leaseMs]);
  }

  /** False if the server has been struck off. */
  async renew(id: string, leaseMs: number): Promise<boolean> {
    return await this.sql.run(`UPDATE servers SET expires_ms = ${this.sql.dialect.nowMs} + ? WHERE id = ?`, [
      leaseMs,
      id,
    ]) > 0;
  }

  /** Inside a transaction: whether the server is still listed. If so, it stays until the transaction ends. */
  async hold(id: string): Promise<boolean> {
    return await first(this.sql, `SELECT id FROM servers WHERE id = ? ${this.sql.dialect.forKeyShare}`, [id]) !==
      undefined;
  }

  async remove(id: string): Promise<void> {
    await this.sql.run("DELETE FROM servers WHERE id = ?", [id]);
  }

  async removeAll(): Promise<void> {
    await this.sql.run("DELETE FROM servers");
  }

  /** Strikes off the servers whose leases have lapsed, and frees the slots of any that is gone. */
  async removeLapsed(): Promise<void> {
    const { nowMs, skipLocked } = this.sql.dialect;
    await this.sql.run(
      `DELETE FROM servers WHERE id IN (SELECT id FROM servers WHERE expires_ms < ${nowMs} ${skipLocked})`,
    );
    await this.sql.run("DELETE FROM slots WHERE server_id NOT IN (SELECT id FROM servers)");
  }

  /** Inside a transaction: takes one open run whose server is gone, which no other server will then take. */
  claimOrphan(): Promise<RunRecord | undefined> {
    return first(
      this.sql,
      `SELECT ${RUN_COLUMNS} FROM requests WHERE state = 'running' AND server_id NOT IN (SELECT id FROM servers)
       ORDER BY conversation_id, id LIMIT 1 ${this.sql.dialect.skipLocked}`,
    );
  }

  /** The request ids of a server's runs that someone has asked to stop. */
  async cancelled(id: string): Promise<string[]> {
    const rows = await this.sql.all<{ request_id: string }>(
      "SELECT request_id FROM requests WHERE state = 'running' AND cancel_requested = 1 AND server_id = ?",
      [id],
    );
    return rows.map((row) => row.request_id);
  }
}
