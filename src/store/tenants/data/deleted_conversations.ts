import { yieldToOthers } from "../../../base/async.ts";
import { RunEvents } from "../../runs/events.ts";
import { Requests } from "../../runs/requests.ts";
import { first, insertNewRows, type Sql } from "../../sql/sql.ts";
import { Conversations } from "../../conversations/conversations.ts";
import { eraseRows } from "./erase.ts";
import { spansOf } from "./spans.ts";
import { CONVERSATION_PARTS, RUN_EVENTS, RUN_PARTS } from "./tables.ts";

/** In `requests.log_pruned`: not even the log's `done` holds text. */
const ERASED = 2;
/** The second condition lets the partial index be used. */
const OF_CONVERSATION = "conversation_id = ? AND conversation_id > 0";

export interface DeletedConversation {
  tenant_id: number;
  conversation_id: number;
}

/** Deleting a conversation takes many transactions. A row here makes sure that some server finishes them. */
export class DeletedConversations {
  constructor(private sql: Sql) {}

  /** False if there is no such conversation, or it is being deleted already. */
  add({ tenant_id, conversation_id }: DeletedConversation): Promise<boolean> {
    return this.sql.transaction(async (tx) =>
      await new Conversations(tx, tenant_id).lock(conversation_id) &&
      await insertNewRows(tx, "deleted_conversations (conversation_id, tenant_id)", [[conversation_id, tenant_id]]) > 0
    );
  }

  list(): Promise<DeletedConversation[]> {
    return this.sql.all("SELECT * FROM deleted_conversations ORDER BY conversation_id LIMIT 1000");
  }

  /** Removes the conversation with all that it holds, and cancels its runs. */
  async eraseContents({ tenant_id, conversation_id }: DeletedConversation): Promise<void> {
    for (const table of CONVERSATION_PARTS) await eraseRows(this.sql, table, conversation_id);
    await new Conversations(this.sql, tenant_id).delete(conversation_id);
    await new Requests(this.sql, tenant_id).cancelAll(conversation_id);
  }

  /** Erases the logs of its runs that have ended. Returns whether all have. */
  async eraseLogs({ tenant_id, conversation_id }: DeletedConversation): Promise<boolean> {
    const schedules = "task_id IN (SELECT id FROM schedules WHERE tenant_id = ? AND conversation_id = ?)";
    const scheduled = [tenant_id, conversation_id];
    // Asked first, since a run that ends meanwhile may have been passed over.
    const isOpen = await first(this.sql, "SELECT 1 FROM requests WHERE conversation_id = ? AND state = 'running'", [
      conversation_id,
    ]) ??
      await first(this.sql, `SELECT 1 FROM schedule_runs WHERE ${schedules} AND status = 'running'`, scheduled);
    const next =
      `SELECT id, started_at FROM requests WHERE ${OF_CONVERSATION} AND (started_at, id) > (?, ?) AND state <> 'running'
      AND log_pruned <> ${ERASED} ORDER BY started_at, id LIMIT 1`;
    let run = await first<{ id: number; started_at: number }>(this.sql, next, [conversation_id, 0, 0]);
    while (run) {
      await this.#eraseLog(run.id);
      await yieldToOthers();
      run = await first(this.sql, next, [conversation_id, run.started_at, run.id]);
    }
    await this.sql.run(
      `UPDATE schedule_runs SET result_summary = '' WHERE ${schedules} AND result_summary <> ''`,
      scheduled,
    );
    return !isOpen;
  }

  /** Leaves a `done` with no text, so that the run still shows how it ended and what it used. */
  async #eraseLog(runId: number): Promise<void> {
    const done = await new RunEvents(this.sql).last(runId);
    const { output: _, ...fields } = JSON.parse(done?.data ?? "{}");
    for await (const { where, params } of spansOf(this.sql, RUN_EVENTS, runId)) {
      const text = `DELETE FROM run_events WHERE ${where} AND last_seq < ?`;
      await this.sql.transaction((tx) => tx.run(text, [...params, done?.seq ?? 0]), { syncLater: true });
    }
    await this.sql.transaction(async (tx) => {
      await tx.run(`UPDATE requests SET log_pruned = ${ERASED}, message = '', queued_message = NULL WHERE id = ?`, [
        runId,
      ]);
      for (const { name } of RUN_PARTS) await tx.run(`DELETE FROM ${name} WHERE run_id = ?`, [runId]);
      const events = done && [{ ...done, data: JSON.stringify({ ...fields, content: "" }) }];
      if (events) await new RunEvents(tx).append([{ runId, events }]);
    }, { syncLater: true });
  }

  async remove({ conversation_id }: DeletedConversation): Promise<void> {
    await this.sql.run("DELETE FROM deleted_conversations WHERE conversation_id = ?", [conversation_id]);
  }
}
