import { buildPrompts } from "../../agent/context/prompt.ts";
import { Stream } from "../../agent/stream.ts";
import { estimatePrompt } from "../../models/tokens.ts";
import type { App } from "../app.ts";
import type { Pane } from "../panes/pane.ts";
import { streamOptions } from "./runtime.ts";

/** In tokens, by the estimate that also decides when a history is compacted. */
export async function contextOf(app: App, pane: Pane, agentId: string): Promise<{ used: number; window: number }> {
  const stream = Stream.root(streamOptions(app, pane, agentId, pane.signal));
  const [prompts, window] = await Promise.all([buildPrompts(stream), stream.contextWindow()]);
  return { used: estimatePrompt({ system: prompts.text, messages: stream.history.messages }), window };
}

/** Brings the header's figure up to date. It has none for an empty history, or a model that cannot be looked up. */
export async function measureContext(app: App, pane: Pane): Promise<void> {
  const { conversation } = pane;
  const { agentId } = conversation;
  const isEmpty = (): boolean => !conversation.history(agentId).messages.length;
  const context = isEmpty() ? undefined : await contextOf(app, pane, agentId).catch(() => undefined);
  if (conversation.agentId !== agentId) return;
  conversation.contextShare = context && !isEmpty() ? context.used / context.window : undefined;
  app.redraw();
}
