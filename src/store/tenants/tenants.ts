import { sha256 } from "../../base/sha256.ts";
import { randomHex } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { Requests } from "../runs/requests.ts";
import { first, type Sql } from "../sql/sql.ts";
import type { TenantPolicy } from "./policy.ts";

export const MAX_TENANT_NAME_CHARS = 200;

export interface Tenant {
  id: number;
  name: string;
  disabled: boolean;
  created_at: number;
  last_used_at: number;
  policy: TenantPolicy;
  /** The billing service's last answers, or `""`: who pays, and as JSON why it refused the token or a model call. */
  workspace_id: string;
  token_refusal: string;
  quota_refusal: string;
  /** Present on a tenant that was found by its token. */
  token_hash?: string;
}

export interface AuditEntry {
  id: number;
  ts: number;
  actor: "admin";
  action: string;
  target_kind: "tenant";
  target_id: string;
  before: unknown;
  after: unknown;
}

const COLUMNS = "id, name, disabled, created_at, last_used_at, policy, workspace_id, token_refusal, quota_refusal";

type TenantRow = Omit<Tenant, "policy"> & { policy: string };

const toTenant = (row: TenantRow): Tenant => ({
  ...row,
  disabled: Boolean(row.disabled),
  policy: JSON.parse(row.policy),
});

async function newToken(): Promise<{ token: string; hash: string }> {
  const token = `atr_${randomHex(32)}`;
  return { token, hash: await sha256(token) };
}

async function audit(tx: Sql, action: string, id: number, before: object | null, after: object): Promise<void> {
  await tx.run(
    "INSERT INTO audit (ts, action, target_id, before_json, after_json) VALUES (?, ?, ?, ?, ?)",
    [epochSeconds(), action, String(id), JSON.stringify(before), JSON.stringify(after)],
  );
}

/** Tenants and their tokens, of which only digests are stored. Every change is audited in the same transaction. */
export class Tenants {
  constructor(private sql: Sql) {}

  async #one(text: string, params: (string | number | boolean)[], sql = this.sql): Promise<Tenant | undefined> {
    const row = await first<TenantRow>(sql, text, params);
    return row && toTenant(row);
  }

  get(id: number): Promise<Tenant | undefined> {
    return this.#one(`SELECT ${COLUMNS} FROM tenants WHERE id = ?`, [id]);
  }

  /**
   * Inside a transaction that locks a conversation and then adds a row of the tenant's: call this first. The kill
   * switch locks the tenant and then its runs, and a run that ends locks its conversation, so the three would deadlock.
   */
  async lock(id: number): Promise<void> {
    const { forKeyShare } = this.sql.dialect;
    if (forKeyShare) await this.sql.all(`SELECT id FROM tenants WHERE id = ? ${forKeyShare}`, [id]);
  }

  withTokenHash(hash: string): Promise<Tenant | undefined> {
    return this.#one(`SELECT ${COLUMNS}, token_hash FROM tenants WHERE token_hash = ?`, [hash]);
  }

  async list(): Promise<Tenant[]> {
    return (await this.sql.all<TenantRow>(`SELECT ${COLUMNS} FROM tenants ORDER BY id`)).map(toTenant);
  }

  async create(name: string): Promise<Tenant & { token: string }> {
    const { token, hash } = await newToken();
    return this.sql.transaction(async (tx) => {
      const insert = `INSERT INTO tenants (name, token_hash, created_at) VALUES (?, ?, ?) RETURNING ${COLUMNS}`;
      const tenant = (await this.#one(insert, [name, hash, epochSeconds()], tx))!;
      await audit(tx, "create_tenant", tenant.id, null, { id: tenant.id, name });
      return { ...tenant, token };
    });
  }

  /** Disabling cancels the tenant's runs. */
  setDisabled(id: number, disabled: boolean): Promise<Tenant | undefined> {
    return this.sql.transaction(async (tx) => {
      const tenant = await this.#one(`SELECT ${COLUMNS} FROM tenants WHERE id = ? ${tx.dialect.forUpdate}`, [id], tx);
      if (!tenant) return undefined;
      await tx.run("UPDATE tenants SET disabled = ? WHERE id = ?", [disabled, id]);
      await audit(tx, "update_tenant", id, { disabled: tenant.disabled }, { disabled });
      if (disabled) await new Requests(tx, id).cancelAll();
      return { ...tenant, disabled };
    });
  }

  /** Replaces the whole policy. */
  setPolicy(id: number, policy: TenantPolicy): Promise<Tenant | undefined> {
    return this.sql.transaction(async (tx) => {
      const tenant = await this.#one(`SELECT ${COLUMNS} FROM tenants WHERE id = ? ${tx.dialect.forUpdate}`, [id], tx);
      if (!tenant) return undefined;
      await tx.run("UPDATE tenants SET policy = ? WHERE id = ?", [JSON.stringify(policy), id]);
      await audit(tx, "set_tenant_policy", id, tenant.policy, policy);
      return { ...tenant, policy };
    });
  }

  noteErased(id: number): Promise<void> {
    return audit(this.sql, "erase_tenant", id, null, { id, erased: true });
  }

  /** Replaces the token and cancels the tenant's runs. */
  async rotateToken(id: number): Promise<Tenant & { token: string } | undefined> {
    const { token, hash } = await newToken();
    return this.sql.transaction(async (tx) => {
      const tenant = await this.#one(
        `UPDATE tenants SET token_hash = ? WHERE id = ? RETURNING ${COLUMNS}`,
        [hash, id],
        tx,
      );
      if (!tenant) return undefined;
      await audit(tx, "rotate_tenant_token", id, null, { id, rotated: true });
      await new Requests(tx, id).cancelAll();
      return { ...tenant, token };
    });
  }

  /** Records when each tenant was last seen. */
  markUsed(times: ReadonlyMap<number, number>): Promise<void> {
    return this.sql.transaction(async (tx) => {
      // In order of id, so that two servers never wait for each other's rows.
      for (const [id, time] of [...times].sort(([a], [b]) => a - b)) {
        await tx.run("UPDATE tenants SET last_used_at = ? WHERE id = ? AND last_used_at < ?", [time, id, time]);
      }
    });
  }

  /** Keeps an answer of the billing service, if it differs from the last. */
  async noteBilling(
    tenant: Tenant,
    column: "workspace_id" | "token_refusal" | "quota_refusal",
    value: string,
  ): Promise<void> {
    if (tenant[column] === value) return;
    tenant[column] = value;
    await this.sql.run(`UPDATE tenants SET ${column} = ? WHERE id = ?`, [value, tenant.id]);
  }

  async auditEntries(beforeId: number | undefined, limit: number): Promise<AuditEntry[]> {
    type Row = Pick<AuditEntry, "id" | "ts" | "action" | "target_id"> & { before_json: string; after_json: string };
    const rows = await this.sql.all<Row>(
      "SELECT * FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?",
      [beforeId || Number.MAX_SAFE_INTEGER, limit],
    );
    return rows.map(({ before_json, after_json, ...row }) => (
      { ...row, actor: "admin", target_kind: "tenant", before: JSON.parse(before_json), after: JSON.parse(after_json) }
    ));
  }
}
