// Runs a pane's turns, and opens the panes that a turn or the user asks for.
import { frame } from "../../agent/dispatch/frames.ts";
import { TurnError } from "../../agent/errors.ts";
import type { History } from "../../agent/history.ts";
import { runTurn, type TurnResult } from "../../agent/turn.ts";
import { messageOf } from "../../base/errors.ts";
import type { Image } from "../../base/images.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import type { App } from "../app.ts";
import { INTERRUPTED } from "../conversation/from_histories.ts";
import { addressed, type Item, type Section } from "../conversation/items.ts";
import type { Job, Pane } from "../panes/pane.ts";
import { askToGoOn } from "../questions/approve.ts";
import { Printer } from "../view/printer.ts";
import { attachmentsOf } from "./attachments.ts";
import { ChangeKeeper, diffOfBytes } from "./changes.ts";
import { measureContext } from "./context.ts";
import { paneWrit } from "./pane_writ.ts";
import { Progress } from "./progress.ts";
import { Recorder } from "./recorder.ts";
import { streamOptions } from "./runtime.ts";
import { nameConversation, titleFrom } from "./title.ts";

export interface UserMessage {
  agentId: string;
  message: string;
  images?: Image[];
  /** The user typed it, so the files that it names with `@` are attached. */
  isTyped?: boolean;
  /** What stands for a message that would read badly: in the record, and as the start of the title. */
  shown?: string;
}

/** Ends an interrupted turn in the history, or the model would take the next message for more of the same request. */
function noteInterruption(history: History, shown: string): Promise<void> {
  const [reply, results] = [history.messages.at(-2), history.messages.at(-1)];
  const isKept = (results?.results || results?.content.startsWith("[TOOL RESULTS]")) &&
    reply?.content.includes(shown.trim());
  return history.append({ role: "assistant", content: `${isKept ? "" : shown.trim()}\n\n${INTERRUPTED}`.trim() });
}

async function runShownTurn(
  app: App,
  pane: Pane,
  { agentId, message, images = [], isTyped }: UserMessage,
  section: Section,
  signal: AbortSignal,
): Promise<TurnResult> {
  const { conversation } = pane;
  const recorder = new Recorder(new Printer(pane, app.highlighter, conversation.agentId), agentId, section.items);
  const progress = new Progress(pane);
  const changes = new ChangeKeeper(app, pane, section.id);
  const attaching = { config: app.host.config, conversation, recorder, signal };
  const attached = await attachmentsOf(isTyped ? message : "", attaching);
  const preamble = [...conversation.preambles.values(), ...attached.frames].join("\n\n");
  conversation.preambles.clear();

  const options = streamOptions(app, pane, agentId, signal, {
    writs: [paneWrit((id, task) => spawnPane(app, app.paneFor(pane), agentId, { agentId: id, message: task }))],
    onChange(change, stream) {
      recorder.showDiff(stream.at, diffOfBytes(change.before, change.after));
      changes.keep(change);
    },
    person: {
      allowMoreRounds: (rounds) => askToGoOn(app, pane, agentId, rounds, signal),
      takeSteering: () =>
        Array.fromAsync(signal.aborted ? [] : pane.steering!.splice(0), async (text) => {
          recorder.input(text);
          const { frames } = await attachmentsOf(text, { ...attaching, isTextOnly: true });
          return [...frames, text].join("\n\n");
        }),
    },
  });
  const trace = app.traces?.observe();
  const result = await runTurn({
    ...options,
    message,
    images: [...images, ...attached.images],
    preamble,
    emit(event) {
      options.emit(event);
      trace?.(event);
      recorder.record(event);
      progress.show(event);
      const startsRound = event.type === "agent_start" && event.depth === 0;
      if (startsRound) measureContext(app, pane);
      if (startsRound || (event.type === "tool_start" && event.tool === "exec")) app.save();
    },
    onWritLine: (at, line) => app.isVerbose && recorder.showWritLine(at, line),
    onCompaction: (id, isActive) => progress.showCompaction(id, isActive),
  });
  progress.finish();
  if (result.failure && signal.aborted) await noteInterruption(options.history, result.content);
  await changes.settled;
  return result;
}

/** A turn on a message of the user's, for the queue. */
export function messageJob(app: App, pane: Pane, agentId: string, message: string): Job {
  const run = (signal: AbortSignal): Promise<string> =>
    converse(app, pane, { agentId, message, isTyped: true }, signal);
  return { echo: message, entry: message.replace(/^!/, " !"), run };
}

/** Runs one turn in a pane and returns its reply. Call it from the pane's queue. */
export async function converse(app: App, pane: Pane, request: UserMessage, signal: AbortSignal): Promise<string> {
  const { agentId, message, shown = message } = request;
  const { conversation } = pane;
  app.team.get(agentId);
  conversation.title ||= titleFrom(shown);
  const section = conversation.beginTurn();
  // The pane prints a job's input and its failure, so these two are only recorded.
  const record = (item: Item): number => section.items.push(Object.freeze(item));
  record({ kind: "input", text: shown });
  const steering: string[] = pane.steering = [];
  const { content, failure } = await runShownTurn(app, pane, request, section, signal).finally(() => {
    pane.steering = undefined;
    // What the turn ended too soon to read is the next message.
    if (!pane.signal.aborted) pane.waiting.unshift(...steering.map((text) => messageJob(app, pane, agentId, text)));
  });
  if (failure) {
    const [tone, text] = signal.aborted
      ? ["warning", "[interrupted]"] as const
      : ["error", `ERR: ${failure.message}`] as const;
    record({ kind: "notice", ...addressed(agentId), tone, text });
  }
  measureContext(app, pane);
  app.save();
  if (failure) throw new TurnError(failure.code, failure.message);
  if (!conversation.isTitled) nameConversation(app, pane, agentId, message, content);
  conversation.isTitled = true;
  return content;
}

/** Opens a pane with a task, and hands the outcome of its first turn back to the agent `caller` as a message. */
export function spawnPane(app: App, spawner: Pane, caller: string, request: UserMessage): void {
  const { agentId, message: task } = request;
  app.team.get(agentId);
  const child = app.split(spawner, app.hasRoomToSplit(spawner, "row") ? "row" : "column", agentId);
  const { conversation } = spawner;
  const head = `PANE RESULT from '${agentId}' (task: ${clipChars(oneLine(task), 80)})`;
  const handBack = (outcome: string): void => {
    if (spawner.signal.aborted) return;
    const result = { agentId: caller, message: frame(head, "PANE RESULT", outcome), shown: `[${head}]` };
    spawner.enqueue({
      echo: result.shown,
      run(signal) {
        if (spawner.conversation !== conversation) return spawner.note("The conversation that asked has been left.");
        conversation.title ||= titleFrom(task);
        return converse(app, spawner, result, signal);
      },
    });
  };
  child.enqueue({
    echo: task,
    run: (signal) =>
      converse(app, child, request, signal).then(handBack, (error) => {
        handBack(`ERR: ${messageOf(error)}`);
        throw error;
      }),
  });
}
