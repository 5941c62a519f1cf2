// A remote agent made of the A2A SDK's own server, in one protocol version.
import { AgentCard, Message, Task, TaskArtifactUpdateEvent, TaskStatusUpdateEvent } from "@a2a-js/sdk";
import { LegacyJsonRpcTransportHandler } from "@a2a-js/sdk/compat/v0_3/server";
import {
  AgentEvent,
  type AgentExecutor,
  DefaultRequestHandler,
  InMemoryTaskStore,
  JsonRpcTransportHandler,
  ServerCallContext,
} from "@a2a-js/sdk/server";
import { sleep } from "../../src/base/async.ts";
import type { World } from "./world.ts";

const reply = (text: string) => ({ messageId: crypto.randomUUID(), role: "ROLE_AGENT", parts: [{ text }] });

/** The message picks the answer: `quick`, `fail`, `ask`, `book`, `hang`, or else a task with a streamed artifact. */
function executor(cancelled: string[]): AgentExecutor {
  const hanging = new Map<string, () => void>();
  return {
    async execute({ taskId, contextId, userMessage }, bus) {
      const said = userMessage.parts[0].content!.value;
      const end = (state: string, text?: string) => {
        const status = { state: `TASK_STATE_${state}`, message: text && reply(text) || undefined };
        bus.publish(AgentEvent.statusUpdate(TaskStatusUpdateEvent.fromJSON({ taskId, contextId, status })));
      };
      if (said === "quick") return bus.publish(AgentEvent.message(Message.fromJSON(reply("at once"))));
      bus.publish(AgentEvent.task(Task.fromJSON({ id: taskId, contextId, status: { state: "TASK_STATE_WORKING" } })));
      await sleep(30);
      if (said === "fail") return end("FAILED", "no data");
      if (said === "ask") return end("INPUT_REQUIRED", "which city?");
      if (said === "book") {
        for (const [name, data] of [["ticket", { seat: "7A" }], ["tool_call", { tool: "exec" }]]) {
          const update = { taskId, contextId, artifact: { artifactId: name, name, parts: [{ data }] } };
          bus.publish(AgentEvent.artifactUpdate(TaskArtifactUpdateEvent.fromJSON(update)));
        }
        return end("COMPLETED", "Booked.");
      }
      if (said === "hang") return new Promise<void>((go) => hanging.set(taskId, go)).then(() => end("CANCELED"));
      for (const [i, text] of ["you sa", `id ${said}`].entries()) {
        const update = { taskId, contextId, append: i > 0, artifact: { artifactId: "a", parts: [{ text }] } };
        bus.publish(AgentEvent.artifactUpdate(TaskArtifactUpdateEvent.fromJSON(update)));
      }
      end("COMPLETED");
    },
    async cancelTask(taskId) {
      await sleep(40);
      cancelled.push(taskId);
      hanging.get(taskId)?.();
    },
  };
}

export function startRemoteAgent(
  world: World,
  version: "1.0" | "0.3",
  { cardPath = "/.well-known/agent-card.json", token = "", advertised = "" } = {},
) {
  const calls: { method: string; body: string }[] = [];
  const cancelled: string[] = [];
  const origin = world.serve(async (request) => {
    if (token && request.headers.get("authorization") !== `Bearer ${token}`) return new Response("", { status: 401 });
    const { pathname } = new URL(request.url);
    if (pathname === cardPath) {
      return Response.json(version === "1.0" ? card : { ...about, url, protocolVersion: "0.3.0" });
    }
    if (pathname !== "/rpc") return new Response("", { status: 404 });
    const body = await request.text();
    calls.push({ method: JSON.parse(body).method, body });
    return Response.json(await transport.handle(body, new ServerCallContext({ requestedVersion: version })));
  });
  const url = advertised || `${origin}/rpc`;
  const skills = [{ id: "forecast", name: "Forecast", description: "Tomorrow's sky" }];
  const about = { name: "Weather", description: "Knows the weather", version: "2", capabilities: {}, skills };
  const card = { ...about, supportedInterfaces: [{ url, protocolBinding: "JSONRPC", protocolVersion: version }] };
  const handler = new DefaultRequestHandler(AgentCard.fromJSON(card), new InMemoryTaskStore(), executor(cancelled));
  const transport = new (version === "1.0" ? JsonRpcTransportHandler : LegacyJsonRpcTransportHandler)(handler);
  return { origin, url: `${origin}/rpc`, calls, cancelled };
}
