// Starts turns for panes and loops, and opens the panes that a turn or the user asks for.
import { frame } from "../../agent/dispatch/frames.ts";
import { TurnError } from "../../agent/errors.ts";
import type { TurnEvent } from "../../agent/events.ts";
import type { History } from "../../agent/history.ts";
import { addUsage } from "../../agent/meter.ts";
import type { Runtime } from "../../agent/runtime.ts";
import type { StreamOptions } from "../../agent/stream.ts";
import { runTurn } from "../../agent/turn.ts";
import type { Writ } from "../../agent/writ.ts";
import { messageOf } from "../../base/errors.ts";
import type { Image } from "../../base/images.ts";
import { clipChars, firstWord, oneLine } from "../../base/text.ts";
import { localPolicy } from "../../local/permissions/policy.ts";
import { DELEGATION } from "../../writs/traits.ts";
import type { App } from "../app.ts";
import { approve } from "../questions/approve.ts";
import type { Pane } from "./pane.ts";
import { agentName } from "../terminal/style.ts";
import { askForTitle, titleFrom } from "./title.ts";
import { TurnView } from "../view/turn_view.ts";

export const INTERRUPTED = "[interrupted by the user]";

/** `/pane`, for agents. */
function paneWrit(app: App, origin: Pane): Writ {
  return {
    verb: "pane",
    ...DELEGATION,
    delegates: true,
    offeredTo: (_, depth) => depth === 0,
    usage: "/pane <id> <task> - start an agent in a new pane that the user can watch; its reply comes in a later turn",
    help: "/pane <id> <task>\nOpens a pane beside this one and returns at once. When the agent has answered, its " +
      "reply arrives as a [PANE RESULT] message. It sees only the task. To wait for a reply, use /agent.",
    run({ args }) {
      const [id, task] = firstWord(args);
      if (!task) return "ERR: usage: /pane <id> <task>, all on one line";
      spawnPane(app, app.paneFor(origin), id, task);
      return `OK: ${id} is at work in a new pane. End your turn; its reply will come as a [PANE RESULT] message`;
    },
  };
}

/** The runtime of a pane's turns or, with `loopId`, of a loop that the pane started. */
export function runtimeFor(app: App, pane: Pane, loopId?: string): Runtime {
  const runtime = app.host.runtime({
    sharedPad: app.sharedPad,
    writs: [paneWrit(app, pane)],
    policy: localPolicy("ask"),
    person: {
      async approve({ agent, tool, args, action = { verb: "exec", command: `/${tool} ${args}` } }, signal) {
        const who = `${loopId ? `${loopId}/` : ""}${agentName(agent)}`;
        await approve(app, loopId ? undefined : pane, who, action, signal);
        return { approved: true };
      },
    },
  });
  return { ...runtime, agents: app.team };
}

/** Counts the tokens of a model call for its agent, and for the pane that started the work. */
export function charge(app: App, pane: Pane, event: TurnEvent): void {
  if (event.type !== "token_usage") return;
  app.usage.record(event.agent, event);
  addUsage(pane.totals, event);
  app.redraw();
}

/** For model calls that a pane pays for, on an agent's history there. */
export function streamOptions(app: App, pane: Pane, agentId: string, signal: AbortSignal): StreamOptions {
  const emit = (event: TurnEvent): void => charge(app, pane, event);
  const agent = app.team.addressed(agentId);
  return { runtime: runtimeFor(app, pane), agent, history: pane.history(agentId), message: "", signal, emit };
}

async function nameConversation(app: App, pane: Pane, agentId: string, message: string, reply: string): Promise<void> {
  try {
    pane.title = await askForTitle(streamOptions(app, pane, agentId, pane.signal), message, reply) || pane.title;
  } catch { /* The start of the first message stays the title. */ }
  app.save();
  app.redraw();
}

/** Ends an interrupted turn in the history, or the model would take the next message for more of the same request. */
function noteInterruption(history: History, shown: string): Promise<void> {
  const isKept = history.messages.at(-1)?.content.startsWith("[TOOL RESULTS]") &&
    history.messages.at(-2)?.content.includes(shown.trim());
  return history.append({
    role: "assistant",
    content: `${isKept ? "" : shown.trim()}\n\n${INTERRUPTED}`.trim(),
  });
}

export interface UserMessage {
  agentId: string;
  message: string;
  images?: Image[];
  /** What the title starts from, where the message itself would read badly. */
  topic?: string;
}

/** Runs one turn in a pane and returns its reply. Call it from the pane's queue. */
export async function converse(app: App, pane: Pane, request: UserMessage, signal: AbortSignal): Promise<string> {
  const { agentId, message, images, topic = message } = request;
  const options = streamOptions(app, pane, agentId, signal);
  const preamble = [...pane.preambles.values()].join("\n\n");
  pane.preambles.clear();
  pane.title ||= titleFrom(topic);

  const view = new TurnView(pane);
  const { content, failure } = await runTurn({
    ...options,
    message,
    images,
    preamble,
    emit(event) {
      options.emit(event);
      view.show(event);
      if (event.type === "agent_start" && event.depth === 0) app.save();
    },
    onWritLine: (at, line) => app.isVerbose && view.replies.showWritLine(at, line),
    onCompaction: (id, isActive) => view.showCompaction(id, isActive),
  });
  view.finish();
  if (failure && signal.aborted) await noteInterruption(options.history, content);
  app.save();
  if (failure) throw new TurnError(failure.code, failure.message);
  if (!pane.isTitled) nameConversation(app, pane, agentId, message, content);
  pane.isTitled = true;
  return content;
}

/** Opens a pane beside `spawner` with a task, and hands the outcome of its first turn back as a message. */
export function spawnPane(app: App, spawner: Pane, agentId: string, task: string): void {
  app.team.get(agentId);
  const child = app.split(spawner, "row", agentId);
  const head = `PANE RESULT from '${agentId}' (task: ${clipChars(oneLine(task), 80)})`;
  const handBack = (outcome: string): void => {
    if (spawner.signal.aborted) return;
    const message = frame(head, "PANE RESULT", outcome);
    const run = (signal: AbortSignal): Promise<string> =>
      converse(app, spawner, { agentId: spawner.agentId, message, topic: task }, signal);
    spawner.enqueue({ echo: `[${head}]`, run });
  };
  child.enqueue({
    echo: task,
    run: (signal) =>
      converse(app, child, { agentId, message: task }, signal).then(handBack, (error) => {
        handBack(`ERR: ${messageOf(error)}`);
        throw error;
      }),
  });
}
