import { sha256 } from "../../base/sha256.ts";
import { formatBytes, MB } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { artifactPath } from "./artifact_path.ts";
import { Conversations } from "./conversations.ts";
import { afterCursor, type Cursor, first } from "../sql/sql.ts";
import { QuotaExceeded, TenantTable } from "../tenant_store.ts";
import { Tenants } from "../tenants/tenants.ts";

const QUOTAS = { file: MB, conversation: 50 * MB, tenant: 500 * MB };

export interface Artifact {
  id: number;
  tenant_id: number;
  conversation_id: number;
  path: string;
  sha256: string;
  mime_type: string;
  size: number;
  created_at: number;
  updated_at: number;
}

export interface SavedArtifact {
  artifact: Artifact;
  created: boolean;
  tenant_used_bytes: number;
  conversation_used_bytes: number;
}

const COLUMNS = "id, tenant_id, conversation_id, path, sha256, mime_type, size, created_at, updated_at";

function checkQuota(kind: keyof typeof QUOTAS, bytes: number): number {
  if (bytes <= QUOTAS[kind]) return bytes;
  throw new QuotaExceeded(
    `artifact quota exceeded: ${bytes} bytes is over the ${formatBytes(QUOTAS[kind])} for a ${kind}`,
  );
}

/** Files kept with a conversation. */
export class Artifacts extends TenantTable {
  get(id: number): Promise<Artifact | undefined> {
    return first(this.sql, `SELECT ${COLUMNS} FROM artifacts WHERE tenant_id = ? AND id = ?`, [this.tenantId, id]);
  }

  at(conversationId: number, path: string): Promise<Artifact | undefined> {
    const text = `SELECT ${COLUMNS} FROM artifacts WHERE tenant_id = ? AND conversation_id = ? AND path = ?`;
    return first(this.sql, text, [this.tenantId, conversationId, path]);
  }

  withContent(id: number): Promise<Artifact & { content: Uint8Array<ArrayBuffer> } | undefined> {
    return first(this.sql, "SELECT * FROM artifacts WHERE tenant_id = ? AND id = ?", [this.tenantId, id]);
  }

  /** A conversation's artifacts, or with 0 all of the tenant's. */
  list(conversationId: number, cursor: Cursor, limit: number): Promise<Artifact[]> {
    const [scope, ids] = this.#scope(conversationId);
    const [after, params] = afterCursor("updated_at", cursor);
    return this.sql.all(
      `SELECT ${COLUMNS} FROM artifacts WHERE ${scope} ${after} ORDER BY updated_at DESC, id DESC LIMIT ?`,
      [...ids, ...params, limit],
    );
  }

  async bytesUsed(conversationId = 0): Promise<number> {
    const [scope, ids] = this.#scope(conversationId);
    const text = `SELECT coalesce(sum(size), 0) AS bytes FROM artifacts WHERE ${scope}`;
    return (await first<{ bytes: number }>(this.sql, text, ids))!.bytes;
  }

  #scope(conversationId: number): [condition: string, params: number[]] {
    return conversationId
      ? ["tenant_id = ? AND conversation_id = ?", [this.tenantId, conversationId]]
      : ["tenant_id = ?", [this.tenantId]];
  }

  /** Creates or overwrites; `undefined` if the conversation is gone. Throws a `UserError` for a bad path or a quota. */
  async save(
    conversationId: number,
    givenPath: string,
    content: Uint8Array<ArrayBuffer>,
    mimeType: string,
  ): Promise<SavedArtifact | undefined> {
    const path = artifactPath(givenPath);
    const size = checkQuota("file", content.length);
    const digest = await sha256(content);
    return this.sql.transaction(async (tx) => {
      await tx.lock(`artifacts ${this.tenantId}`);
      await new Tenants(tx).lock(this.tenantId);
      if (!await new Conversations(tx, this.tenantId).lock(conversationId)) return undefined;
      const artifacts = new Artifacts(tx, this.tenantId);
      const old = await artifacts.at(conversationId, path);
      const growth = size - (old?.size ?? 0);
      const conversation_used_bytes = checkQuota("conversation", await artifacts.bytesUsed(conversationId) + growth);
      const tenant_used_bytes = checkQuota("tenant", await artifacts.bytesUsed() + growth);
      const now = epochSeconds();
      const [artifact] = await tx.all<Artifact>(
        `INSERT INTO artifacts (tenant_id, conversation_id, path, sha256, mime_type, size, created_at, updated_at, content)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
         ON CONFLICT (conversation_id, path) DO UPDATE SET sha256 = excluded.sha256, mime_type = excluded.mime_type,
           size = excluded.size, updated_at = excluded.updated_at, content = excluded.content
         RETURNING ${COLUMNS}`,
        [this.tenantId, conversationId, path, digest, mimeType, size, now, now, content],
      );
      return { artifact, created: !old, tenant_used_bytes, conversation_used_bytes };
    });
  }

  async delete(id: number): Promise<boolean> {
    return await this.sql.run("DELETE FROM artifacts WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }
}
