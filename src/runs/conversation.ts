// A run's part in its conversation.
import { type Entry, type Journal, storedForm } from "../agent/history.ts";
import { abortable } from "../base/async.ts";
import { Conversations } from "../store/conversations/conversations.ts";
import { Requests } from "../store/runs/requests.ts";
import type { TenantStore } from "../store/tenant_store.ts";
import type { Turns } from "./admission/turns.ts";
import type { DatabaseRetry } from "./database_retry.ts";
import type { Recorder } from "./log/recorder.ts";

/** Waits until the earlier posts to the run's conversation have ended, then loads the history that they left. */
export async function joinConversation(
  store: TenantStore,
  { run, signal }: Recorder,
  withRetry: DatabaseRetry,
  waitFor: (requestId: string) => Promise<void>,
): Promise<Entry[]> {
  const requests = store.of(Requests);
  while (true) {
    const ahead = await withRetry(() => requests.ahead(run));
    if (!ahead) break;
    await abortable(waitFor(ahead), signal);
  }
  await withRetry(() => requests.postMessage(run));
  return await withRetry(() => store.of(Conversations).history(run.conversation_id));
}

/** Stores a turn's rounds in its conversation. The writes are numbered, so that a replay makes none of them again. */
export function conversationJournal(recorder: Recorder, turns: Turns): Journal {
  const { run } = recorder;
  let writes = 0;
  const write = async (messages: readonly Entry[], replace: boolean): Promise<void> => {
    const number = ++writes;
    if (number <= run.history_writes) return;
    const rounds = messages.map(storedForm);
    const size = rounds.reduce((sum, { content }) => sum + content.length, 0);
    await turns.rest(run.tenant_id, size);
    recorder.write(async (store) => {
      const isNew = await store.of(Requests).countHistoryWrite(run, number);
      if (isNew) await store.of(Conversations).writeHistory(run.conversation_id, rounds, replace);
    });
    await recorder.stored();
    await turns.rest(run.tenant_id, size);
  };
  return { append: (messages) => write(messages, false), replace: (messages) => write(messages, true) };
}
