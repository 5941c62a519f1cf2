import { first, type Sql } from "../sql/sql.ts";

const HAS_NO_SERVER = "server_id NOT IN (SELECT id FROM servers)";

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
  async lock(id: string): Promise<boolean> {
    return await first(this.sql, `SELECT id FROM servers WHERE id = ? ${this.sql.dialect.forKeyShare}`, [id]) !==
      undefined;
  }

  async remove(id: string): Promise<void> {
    await this.sql.run("DELETE FROM servers WHERE id = ?", [id]);
  }

  async removeAll(): Promise<void> {
    await this.sql.run("DELETE FROM servers");
  }

  /** Whether a lease has lapsed, or a slot has outlived its server. */
  async anyGone(): Promise<boolean> {
    const text = `SELECT 1 WHERE EXISTS (SELECT 1 FROM servers WHERE expires_ms < ${this.sql.dialect.nowMs})
      OR EXISTS (SELECT 1 FROM slots WHERE ${HAS_NO_SERVER})`;
    return await first(this.sql, text) !== undefined;
  }

  /** Strikes off the servers whose leases have lapsed, and frees the slots of any that is gone. */
  async removeLapsed(): Promise<void> {
    const { nowMs, skipLocked } = this.sql.dialect;
    await this.sql.run(
      `DELETE FROM servers WHERE id IN (SELECT id FROM servers WHERE expires_ms < ${nowMs} ${skipLocked})`,
    );
    await this.sql.run(`DELETE FROM slots WHERE ${HAS_NO_SERVER}`);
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
