import { KB } from "../base/text.ts";
import { epochSeconds } from "../base/time.ts";
import { QuotaExceeded } from "./artifacts.ts";
import { filters } from "./filters.ts";
import { afterCursor, type Cursor, first } from "./sql.ts";
import { TenantTable } from "./tenant_store.ts";

export const MAX_SIGNATURE_BYTES = 200;
export const MAX_LESSON_BYTES = 4 * KB;
/** All of an agent's lessons are read before each of its turns. */
export const MAX_LESSONS_PER_AGENT = 1000;

export interface Lesson {
  id: number;
  agent_id: string;
  signature: string;
  lesson_text: string;
  hit_count: number;
  created_at: number;
  updated_at: number;
  last_seen_at: number;
}

type Texts = Pick<Lesson, "signature" | "lesson_text">;

const COLUMNS = "id, agent_id, signature, lesson_text, hit_count, created_at, updated_at, last_seen_at";

/** Upper case, in which `ß` meets `ss` and the two sigmas meet. */
const fold = (text: string): string => text.normalize().toUpperCase();

/** What a tenant's agents have learned from failures. */
export class Lessons extends TenantTable {
  create(agentId: string, { signature, lesson_text }: Texts): Promise<Lesson> {
    return this.sql.transaction(async (tx) => {
      await tx.lock(`lessons ${this.tenantId}`);
      const count = "SELECT count(*) AS held FROM lessons WHERE tenant_id = ? AND agent_id = ?";
      const [{ held }] = await tx.all<{ held: number }>(count, [this.tenantId, agentId]);
      if (held >= MAX_LESSONS_PER_AGENT) {
        throw new QuotaExceeded(`an agent may have ${MAX_LESSONS_PER_AGENT} lessons; delete some first`);
      }
      const now = epochSeconds();
      return (await first<Lesson>(
        tx,
        `INSERT INTO lessons (tenant_id, agent_id, signature, lesson_text, signature_folded, text_folded, created_at,
           updated_at, last_seen_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING ${COLUMNS}`,
        [this.tenantId, agentId, signature, lesson_text, fold(signature), fold(lesson_text), now, now, now],
      ))!;
    });
  }

  get(id: number): Promise<Lesson | undefined> {
    return first(this.sql, `SELECT ${COLUMNS} FROM lessons WHERE tenant_id = ? AND id = ?`, [this.tenantId, id]);
  }

  /** Last seen first. */
  list(agentId: string | undefined, cursor: Cursor, limit: number): Promise<Lesson[]> {
    const [where, values] = filters({ "agent_id = ?": agentId });
    const [after, params] = afterCursor("last_seen_at", cursor);
    return this.sql.all(
      `SELECT ${COLUMNS} FROM lessons WHERE tenant_id = ? ${where} ${after} ORDER BY last_seen_at DESC, id DESC LIMIT ?`,
      [this.tenantId, ...values, ...params, limit],
    );
  }

  /** Those with `part` in either text, in any letter case, most used first. */
  search(agentId: string | undefined, part: string, limit: number, offset = 0): Promise<Lesson[]> {
    const [where, values] = filters({ "agent_id = ?": agentId });
    const pattern = `%${fold(part).replace(/[!%_]/g, "!$&")}%`;
    return this.sql.all(
      `SELECT ${COLUMNS} FROM lessons WHERE tenant_id = ? ${where}
         AND (signature_folded LIKE ? ESCAPE '!' OR text_folded LIKE ? ESCAPE '!')
       ORDER BY hit_count DESC, last_seen_at DESC, id DESC LIMIT ? OFFSET ?`,
      [this.tenantId, ...values, pattern, pattern, limit, offset],
    );
  }

  update(id: number, { signature, lesson_text }: Partial<Texts>): Promise<Lesson | undefined> {
    if (!signature && !lesson_text) return this.get(id);
    const texts = [signature, lesson_text].flatMap((text) => text ? [text, fold(text)] : [null, null]);
    return first(
      this.sql,
      `UPDATE lessons SET signature = coalesce(?, signature), signature_folded = coalesce(?, signature_folded),
         lesson_text = coalesce(?, lesson_text), text_folded = coalesce(?, text_folded), updated_at = ?
       WHERE tenant_id = ? AND id = ? RETURNING ${COLUMNS}`,
      [...texts, epochSeconds(), this.tenantId, id],
    );
  }

  /** Notes that a lesson has been put into a prompt. */
  async markSeen(id: number): Promise<void> {
    await this.sql.run(
      "UPDATE lessons SET hit_count = hit_count + 1, last_seen_at = ? WHERE tenant_id = ? AND id = ?",
      [epochSeconds(), this.tenantId, id],
    );
  }

  async delete(id: number): Promise<boolean> {
    return await this.sql.run("DELETE FROM lessons WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }
}
