// What the UI gives the turn loop.
import type { TurnEvent } from "../../agent/events.ts";
import { addUsage } from "../../agent/meter.ts";
import type { Person } from "../../agent/person.ts";
import type { Runtime } from "../../agent/runtime.ts";
import type { StreamOptions } from "../../agent/stream.ts";
import type { LocalOptions } from "../../local/host.ts";
import type { App } from "../app.ts";
import type { Conversation } from "../conversation/conversation.ts";
import type { Pane } from "../panes/pane.ts";
import { approve } from "../questions/approve.ts";
import { agentName } from "../terminal/style.ts";

/** What differs between a pane's turn and a loop's. */
export interface Extras extends Pick<LocalOptions, "writs" | "onChange"> {
  /** A loop has no pane of its own to ask in. */
  loopId?: string;
  person?: Omit<Person, "approve">;
}

export function runtimeFor(app: App, pane: Pane, { loopId, person, ...options }: Extras = {}): Runtime {
  const runtime = app.host.runtime({
    ...options,
    sharedPad: app.sharedPad,
    emitsOutput: true,
    policy: app.host.permissions.policy("ask"),
    person: {
      ...person,
      approve(question, signal) {
        const who = `${loopId ? `${loopId}/` : ""}${agentName(question.agent)}`;
        return approve(app, loopId ? undefined : pane, who, question, signal);
      },
    },
  });
  return { ...runtime, models: app.models, agents: app.team };
}

/** Counts the tokens of a model call for its agent, and for the conversation that started the work. */
export function charge(app: App, conversation: Conversation, event: TurnEvent): void {
  if (event.type !== "token_usage") return;
  app.usage.record(event.agent, event);
  addUsage(conversation.totals, event);
  app.redraw();
}

/** For model calls that a pane pays for, on an agent's history there. */
export function streamOptions(
  app: App,
  pane: Pane,
  agentId: string,
  signal: AbortSignal,
  extras?: Extras,
): StreamOptions {
  const { conversation } = pane;
  return {
    runtime: runtimeFor(app, pane, extras),
    agent: app.team.addressed(agentId),
    history: conversation.history(agentId),
    pages: conversation.pages,
    message: "",
    signal,
    emit: (event) => charge(app, conversation, event),
  };
}
