import {
  AgentCard,
  type CancelTaskRequest,
  type GetTaskRequest,
  type ListTasksRequest,
  type ListTasksResponse,
  type SendMessageRequest,
  type StreamResponse,
  type SubscribeToTaskRequest,
  type Task,
} from "@a2a-js/sdk";
import {
  A2AError,
  ExtendedAgentCardNotConfiguredError,
  PushNotificationNotSupportedError,
  TaskNotCancelableError,
  UnsupportedOperationError,
} from "@a2a-js/sdk/errors";
import type { A2ARequestHandler } from "@a2a-js/sdk/server";
import { within } from "../../base/async.ts";
import { Requests } from "../../store/runs/requests.ts";
import type { Call } from "../http/route.ts";
import { checkHistoryLength } from "./input.ts";
import type { TaskView } from "./task_view.ts";
import { Tasks } from "./tasks.ts";

/** How long a cancel waits for the run's last events. Its answer is the same without them. */
const CANCEL_WAIT_MS = 5000;

const noPush = (): Promise<never> => Promise.reject(new PushNotificationNotSupportedError());
const opening = (task: Task): StreamResponse => ({ payload: { $case: "task", value: task } });

/** The methods of A2A, for one request. The SDK's own handler keeps running tasks in one process's memory. */
export class TaskHandler implements A2ARequestHandler {
  /** A failure that is not the protocol's, such as a rate limit. The SDK would pass its text on as an RPC error. */
  fault?: unknown;
  #tasks: Tasks;

  constructor(private call: Call, private isLegacy: boolean) {
    this.#tasks = new Tasks(call);
  }

  createTaskPushNotificationConfig = noPush;
  getTaskPushNotificationConfig = noPush;
  listTaskPushNotificationConfigs = noPush;
  deleteTaskPushNotificationConfig = noPush;

  /** The SDK asks only whether it may stream. */
  getAgentCard(): Promise<AgentCard> {
    return Promise.resolve(AgentCard.fromJSON({ capabilities: { streaming: true } }));
  }

  getAuthenticatedExtendedAgentCard(): Promise<AgentCard> {
    const Refusal = this.isLegacy ? ExtendedAgentCardNotConfiguredError : UnsupportedOperationError;
    return Promise.reject(new Refusal("there is no extended card"));
  }

  sendMessage(request: SendMessageRequest): Promise<Task> {
    return this.#watched(async () => {
      const view = await this.#tasks.start(request);
      if (!request.configuration?.returnImmediately) await this.#tasks.finish(view);
      return view.task(request.configuration);
    });
  }

  async *sendMessageStream(request: SendMessageRequest): AsyncGenerator<StreamResponse, void> {
    const view = await this.#tasks.start(request);
    yield opening(view.task(request.configuration));
    yield* this.#tasks.follow(view);
  }

  async *resubscribe({ id }: SubscribeToTaskRequest): AsyncGenerator<StreamResponse, void> {
    const view = await this.#tasks.load(id);
    if (view.isOver && !this.isLegacy) throw new UnsupportedOperationError("the task has ended; use GetTask");
    yield opening(view.task());
    yield* view.isOver ? [view.statusUpdate()] : this.#tasks.follow(view);
  }

  getTask({ id, historyLength }: GetTaskRequest): Promise<Task> {
    return this.#watched(async () => {
      checkHistoryLength(historyLength);
      return (await this.#tasks.load(id)).task({ historyLength });
    });
  }

  listTasks(request: ListTasksRequest): Promise<ListTasksResponse> {
    return this.#watched(() => this.#tasks.list(request));
  }

  cancelTask({ id }: CancelTaskRequest): Promise<Task> {
    return this.#watched(async () => (await this.#cancel(await this.#tasks.load(id))).task());
  }

  async #cancel(view: TaskView): Promise<TaskView> {
    const { record } = view;
    if (await this.call.store.of(Requests).cancel(record.request_id)) {
      await within(CANCEL_WAIT_MS, this.#tasks.finish(view));
      // An accepted cancel wins over whatever the run goes on to do.
      if (!view.isOver) record.state = "canceled";
      return view;
    }
    // In 1.0 a cancel may be repeated.
    if (record.state === "canceled" && !this.isLegacy) return view;
    throw new TaskNotCancelableError("the task has already ended");
  }

  #watched<T>(work: () => Promise<T>): Promise<T> {
    return work().catch((error) => {
      if (!(error instanceof A2AError)) this.fault = error;
      throw error;
    });
  }
}
