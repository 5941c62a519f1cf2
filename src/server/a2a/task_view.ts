import { StreamResponse, Task } from "@a2a-js/sdk";
import type { DoneEvent, RunEvent } from "../../agent/events.ts";
import { toUtf8 } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { fromLogged } from "../../runs/log/ending.ts";
import type { TaskRecord } from "../../store/runs/a2a_tasks.ts";
import type { RequestState } from "../../store/runs/requests.ts";
import type { LoggedEvent } from "../../store/runs/events.ts";

export const TASK_STATES: Record<RequestState, string> = {
  running: "TASK_STATE_WORKING",
  completed: "TASK_STATE_COMPLETED",
  failed: "TASK_STATE_FAILED",
  canceled: "TASK_STATE_CANCELED",
};

const response = (text: string): object => ({ artifactId: "response", name: "response", parts: [{ text }] });

/** A run as an A2A task. It is built from the run's log alone, so any server gives the same answer. */
export class TaskView {
  /** The last event taken in. */
  seq = 0;
  /** Roughly the characters that it holds. */
  size: number;
  #done?: DoneEvent;
  #text = "";
  /** All but `response`, by id. */
  #artifacts = new Map<string, object>();
  /** The verbs that wait for a person's yes, by approval id. */
  #unanswered = new Map<string, string>();

  constructor(readonly record: TaskRecord, private prompt?: string) {
    this.size = prompt?.length ?? 0;
  }

  get isOver(): boolean {
    return this.#done !== undefined;
  }

  /** Takes in the next events of the log, and returns what a streaming client is to hear of them. */
  take(events: readonly LoggedEvent[]): StreamResponse[] {
    return events.flatMap((event) => this.#take(event));
  }

  /** The status as a streaming client hears it. */
  statusUpdate(): StreamResponse {
    return StreamResponse.fromJSON({ statusUpdate: { ...this.#ids, ...this.#standing() } });
  }

  task({ historyLength = Infinity, includeArtifacts = true } = {}): Task {
    const { request_id: id, context_id: contextId, message_id: messageId } = this.record;
    const asked = this.prompt && { ...this.#ids, messageId, role: "ROLE_USER", parts: [{ text: this.prompt }] };
    const history = [asked, this.#done?.ok && this.#reply()].filter(Boolean);
    // Once there is a final reply, the remarks on the way to it are of no more use.
    const text = this.#done?.content || this.#text;
    return Task.fromJSON({
      id,
      contextId,
      ...this.#standing(),
      history: historyLength > 0 ? history.slice(-historyLength) : [],
      artifacts: includeArtifacts ? [...text ? [response(text)] : [], ...this.#artifacts.values()] : [],
    });
  }

  get #ids(): object {
    return { taskId: this.record.request_id, contextId: this.record.context_id };
  }

  #reply(): object | undefined {
    const done = this.#done;
    const messageId = `${this.record.request_id}-reply`;
    return done && { ...this.#ids, messageId, role: "ROLE_AGENT", parts: [{ text: done.error ?? done.content }] };
  }

  /** The task stays `working`: the answer comes through the approval routes, and no A2A message can give it. */
  #waiting(): object | undefined {
    if (!this.#unanswered.size) return undefined;
    const parts = [...this.#unanswered].map(([id, verb]) => (
      { text: `/${verb} waits for a person's approval; answer with POST /v1/approvals/${id}` }
    ));
    const messageId = `${this.record.request_id}-waiting-${[...this.#unanswered.keys()].join("-")}`;
    return { ...this.#ids, messageId, role: "ROLE_AGENT", parts };
  }

  #standing(): object {
    const { state: stored, updated_at } = this.record;
    const done = this.#done;
    const state = !done ? stored : done.ok ? "completed" : done.error_code === "cancelled" ? "canceled" : "failed";
    const timestamp = new Date(1000 * (state === stored ? updated_at : epochSeconds())).toISOString();
    const status = { state: TASK_STATES[state], message: this.#reply() ?? this.#waiting(), timestamp };
    if (!done) return { status };
    const { input_tokens, output_tokens, cost_usd, error_code } = done;
    return { status, metadata: { input_tokens, output_tokens, cost_usd, ...(error_code && { error_code }) } };
  }

  #take(logged: LoggedEvent): StreamResponse[] {
    this.seq = logged.seq;
    this.size += logged.data.length;
    const event = fromLogged(logged);
    switch (event.type) {
      case "text": {
        if (event.depth > 0) return [];
        const append = this.#text !== "";
        this.#text += event.delta;
        return [this.#update(response(event.delta), { append })];
      }
      case "retry":
        if (event.stream_id > 0 || !event.discard_chars) return [];
        // A2A cannot take back a chunk, but it can replace the whole artifact.
        this.#text = this.#text.slice(0, -event.discard_chars);
        return [this.#update(response(this.#text), {})];
      case "tool_call":
      case "sub_agent_response":
      case "steered":
      case "resumed":
        return [this.#keepEvent(event)];
      case "approval_required":
        this.#unanswered.set(event.approval_id, event.tool);
        return [this.#keepEvent(event), this.statusUpdate()];
      case "approval_resolved":
        this.#unanswered.delete(event.approval_id);
        return [this.#keepEvent(event), this.statusUpdate()];
      case "file": {
        const part = { raw: toUtf8(event.content).toBase64(), filename: event.path, mediaType: "text/plain" };
        return [this.#keep(`file-${event.path}`, event.path, part)];
      }
      case "done": {
        this.#done = event;
        const ending = this.statusUpdate();
        return this.#text ? [this.#update(response(""), { append: true, lastChunk: true }), ending] : [ending];
      }
      default:
        return [];
    }
  }

  #keepEvent(event: RunEvent): StreamResponse {
    return this.#keep(`${event.type}-${this.seq}`, event.type, { data: event, mediaType: "application/json" });
  }

  #keep(artifactId: string, name: string, part: object): StreamResponse {
    const artifact = { artifactId, name, parts: [part] };
    this.#artifacts.set(artifactId, artifact);
    return this.#update(artifact, { lastChunk: true });
  }

  #update(artifact: object, flags: { append?: boolean; lastChunk?: boolean }): StreamResponse {
    return StreamResponse.fromJSON({ artifactUpdate: { ...this.#ids, artifact, ...flags } });
  }
}
