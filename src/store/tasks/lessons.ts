import { KB } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { afterCursor, type Cursor, filters, first, type Value } from "../sql/sql.ts";
import { QuotaExceeded, TenantTable } from "../tenant_store.ts";

export const MAX_SIGNATURE_BYTES = 200;
export const MAX_LESSON_BYTES = 4 * KB;
/** The terms of all of an agent's lessons are read before each of its turns. */
export const MAX_LESSONS_PER_AGENT = 1000;
/** A search reads them all. */
export const MAX_LESSONS = 10_000;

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

export type LessonTexts = Pick<Lesson, "signature" | "lesson_text">;
export type LessonTerms = Record<"signature_terms" | "text_terms", string>;
export type IndexedLesson = LessonTexts & LessonTerms;

const COLUMNS = "id, agent_id, signature, lesson_text, hit_count, created_at, updated_at, last_seen_at";

/** Upper case, in which `ß` meets `ss` and the two sigmas meet. */
const fold = (text: string): string => text.normalize().toUpperCase();

/** The values of the six text columns, with null for those of a text that is not given. */
function textValues({ signature, lesson_text, signature_terms, text_terms }: Partial<IndexedLesson>): Value[] {
  const values = (text?: string, terms = ""): Value[] => text ? [text, fold(text), terms] : [null, null, null];
  return [...values(signature, signature_terms), ...values(lesson_text, text_terms)];
}

/** What a tenant's agents have learned from failures. */
export class Lessons extends TenantTable {
  create(agentId: string, texts: IndexedLesson): Promise<Lesson> {
    return this.sql.transaction(async (tx) => {
      await tx.lock(`lessons ${this.tenantId}`);
      const [{ held, total }] = await tx.all<{ held: number; total: number }>(
        "SELECT count(*) FILTER (WHERE agent_id = ?) AS held, count(*) AS total FROM lessons WHERE tenant_id = ?",
        [agentId, this.tenantId],
      );
      if (total >= MAX_LESSONS) throw new QuotaExceeded(`a tenant may have ${MAX_LESSONS} lessons; delete some first`);
      if (held >= MAX_LESSONS_PER_AGENT) {
        throw new QuotaExceeded(`an agent may have ${MAX_LESSONS_PER_AGENT} lessons; delete some first`);
      }
      const now = epochSeconds();
      return (await first<Lesson>(
        tx,
        `INSERT INTO lessons (tenant_id, agent_id, signature, signature_folded, signature_terms, lesson_text, text_folded,
           text_terms, created_at, updated_at, last_seen_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING ${COLUMNS}`,
        [this.tenantId, agentId, ...textValues(texts), now, now, now],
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
    const sought = fold(part);
    // Not LIKE, which can take seconds over a long pattern of repeated letters.
    return this.sql.all(
      `SELECT ${COLUMNS} FROM lessons WHERE tenant_id = ? ${where}
         AND (replace(signature_folded, ?, '') <> signature_folded OR replace(text_folded, ?, '') <> text_folded)
       ORDER BY hit_count DESC, last_seen_at DESC, id DESC LIMIT ? OFFSET ?`,
      [this.tenantId, ...values, sought, sought, limit, offset],
    );
  }

  update(id: number, texts: Partial<IndexedLesson>): Promise<Lesson | undefined> {
    if (!texts.signature && !texts.lesson_text) return this.get(id);
    return first(
      this.sql,
      `UPDATE lessons SET signature = coalesce(?, signature), signature_folded = coalesce(?, signature_folded),
         signature_terms = coalesce(?, signature_terms), lesson_text = coalesce(?, lesson_text),
         text_folded = coalesce(?, text_folded), text_terms = coalesce(?, text_terms), updated_at = ?
       WHERE tenant_id = ? AND id = ? RETURNING ${COLUMNS}`,
      [...textValues(texts), epochSeconds(), this.tenantId, id],
    );
  }

  /** Of all an agent's lessons, newest first. */
  terms(agentId: string): Promise<(LessonTerms & { id: number })[]> {
    return this.sql.all(
      "SELECT id, signature_terms, text_terms FROM lessons WHERE tenant_id = ? AND agent_id = ? ORDER BY id DESC",
      [this.tenantId, agentId],
    );
  }

  /** Gets a lesson for a prompt, which counts as a hit. */
  recall(id: number): Promise<Lesson | undefined> {
    return first(
      this.sql,
      `UPDATE lessons SET hit_count = hit_count + 1, last_seen_at = ? WHERE tenant_id = ? AND id = ? RETURNING ${COLUMNS}`,
      [epochSeconds(), this.tenantId, id],
    );
  }

  async delete(id: number): Promise<boolean> {
    return await this.sql.run("DELETE FROM lessons WHERE tenant_id = ? AND id = ?", [this.tenantId, id]) > 0;
  }
}
