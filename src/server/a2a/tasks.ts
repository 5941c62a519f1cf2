import {
  type ListTasksRequest,
  type ListTasksResponse,
  type SendMessageRequest,
  type StreamResponse,
  type Task,
  TaskState,
  taskStateToJSON,
} from "@a2a-js/sdk";
import {
  PushNotificationNotSupportedError,
  RequestMalformedError,
  TaskNotFoundError,
  UnsupportedOperationError,
} from "@a2a-js/sdk/errors";
import { INDEX } from "../../agent/definition/starters.ts";
import { UserError } from "../../base/errors.ts";
import { clipChars, MB } from "../../base/text.ts";
import type { RunOrder } from "../../runs/spec.ts";
import { A2aTasks, type TaskFilter, type TaskRecord } from "../../store/runs/a2a_tasks.ts";
import { RunEvents } from "../../store/runs/events.ts";
import { resolveMessage } from "../message.ts";
import type { Call } from "../http/route.ts";
import { checkedId, checkedTime, checkHistoryLength, toMessageInput } from "./input.ts";
import { TASK_STATES, TaskView } from "./task_view.ts";

const DEFAULT_PAGE_SIZE = 50;
const MAX_PAGE_SIZE = 100;
/** A page ends early once it holds this much, since each task can carry megabytes of files. */
const MAX_PAGE_CHARS = 16 * MB;

/** Starts, finds and follows one tenant's tasks. */
export class Tasks {
  #table: A2aTasks;
  #agentId: string;

  constructor(private call: Call) {
    this.#table = call.store.of(A2aTasks);
    this.#agentId = call.param("id") || INDEX.id;
  }

  async start(request: SendMessageRequest): Promise<TaskView> {
    const { tenant, services } = this.call;
    let prompt: string | undefined;
    const { run } = await services.runs.start(tenant, async () => {
      const order = await this.#prepare(request).catch((error) => {
        throw error instanceof UserError ? new RequestMalformedError(error.message) : error;
      });
      prompt = order.message;
      return order;
    });
    // It may be over already, but its client hears of it from the beginning.
    return new TaskView({ ...await this.#find(run.request_id), state: "running" }, prompt);
  }

  async #prepare({ message, configuration }: SendMessageRequest): Promise<RunOrder> {
    const { roster, services, traceparent } = this.call;
    const agentId = this.#agentId;
    if (!message) throw new RequestMalformedError("message is required");
    checkHistoryLength(configuration?.historyLength);
    if (configuration?.taskPushNotificationConfig) throw new PushNotificationNotSupportedError();
    if (message.taskId) {
      const { context_id } = await this.#find(message.taskId);
      throw new UnsupportedOperationError(`a task takes one message; send the next with contextId "${context_id}"`);
    }
    const messageId = checkedId(message.messageId, "message.messageId");
    const contextId = checkedId(message.contextId || crypto.randomUUID(), "message.contextId");
    if (!await roster.find(agentId)) {
      throw new RequestMalformedError(`agent "${clipChars(agentId, 64)}" not found`);
    }
    return {
      route: "a2a",
      agentId,
      traceparent,
      ...await resolveMessage(toMessageInput(message), services),
      conversationId: await this.#table.conversationFor(agentId, contextId),
      claim: (tx, requestId) => tx.of(A2aTasks).add(requestId, agentId, contextId, messageId),
    };
  }

  /** The task as far as its log goes. */
  async load(id: string): Promise<TaskView> {
    return this.#view(await this.#find(id), true);
  }

  /** What happens to the task from where `view` stands, up to its end or this server's. */
  async *follow(view: TaskView): AsyncGenerator<StreamResponse, void> {
    if (view.isOver) return;
    for await (const events of this.call.services.runs.follow(view.record, view.seq)) yield* view.take(events);
  }

  async finish(view: TaskView): Promise<void> {
    for await (const _ of this.follow(view));
  }

  async list(request: ListTasksRequest): Promise<ListTasksResponse> {
    const { pageSize = DEFAULT_PAGE_SIZE, pageToken, historyLength, includeArtifacts = false } = request;
    checkHistoryLength(historyLength);
    if (!(Number.isInteger(pageSize) && pageSize >= 1 && pageSize <= MAX_PAGE_SIZE)) {
      throw new RequestMalformedError(`pageSize must be from 1 to ${MAX_PAGE_SIZE}`);
    }
    if (!/^(\d{1,15}-\d{1,15})?$/.test(pageToken)) throw new RequestMalformedError("pageToken is not one of ours");
    const [time, id] = pageToken.split("-").map(Number);
    const found = await this.#table.list(this.#filter(request), { time, id }, pageSize + 1);
    const tasks: Task[] = [];
    for (let chars = 0; tasks.length < Math.min(pageSize, found.tasks.length) && chars < MAX_PAGE_CHARS;) {
      const view = await this.#view(found.tasks[tasks.length], includeArtifacts);
      tasks.push(view.task({ historyLength, includeArtifacts }));
      chars += view.size;
    }
    const last = found.tasks[tasks.length - 1];
    const nextPageToken = tasks.length < found.tasks.length ? `${last.updated_at}-${last.id}` : "";
    return { tasks, nextPageToken, pageSize, totalSize: found.total };
  }

  #filter({ contextId, status, statusTimestampAfter }: ListTasksRequest): TaskFilter {
    const updatedSince = statusTimestampAfter ? checkedTime(statusTimestampAfter, "statusTimestampAfter") : 0;
    if (status === TaskState.UNRECOGNIZED) throw new RequestMalformedError("status must be a task state");
    const name = status ? taskStateToJSON(status) : undefined;
    // A state that no run has, such as input-required, matches nothing.
    const state = Object.entries(TASK_STATES).find(([, known]) => known === name)?.[0] ?? name;
    return { agentId: this.#agentId, contextId, state, updatedSince };
  }

  async #find(id: string): Promise<TaskRecord> {
    const record = await this.#table.get(checkedId(id, "the task's id"));
    if (!record) throw new TaskNotFoundError("task not found");
    return record;
  }

  /** The status needs only the last event; the artifacts need them all. */
  async #view(record: TaskRecord, withArtifacts: boolean): Promise<TaskView> {
    const log = new RunEvents(this.call.services.db);
    const view = new TaskView(record, await this.#table.prompt(record.request_id));
    if (withArtifacts) {
      for await (const events of log.pages(record.id)) {
        view.take(events);
        if (view.isOver) break;
      }
    } else if (record.state !== "running") {
      const last = await log.last(record.id);
      if (last) view.take([last]);
    }
    return view;
  }
}
