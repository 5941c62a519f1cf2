import { type Message, type Part, Role, type Task, TaskState, taskStateToJSON } from "@a2a-js/sdk";

export interface Answer {
  /** `completed`, `input-required`, `failed` and so on. */
  state: string;
  text: string;
}

function textOf(parts: Part[] = [], separator = "\n"): string {
  return parts.flatMap(({ content }) => content?.$case === "text" ? [content.value] : []).join(separator).trim();
}

function describeOther({ content, filename, mediaType }: Part): string[] {
  if (content?.$case === "data") return [JSON.stringify(content.value)];
  if (content?.$case === "url") return [`[file ${filename || mediaType}: ${content.value}]`];
  return content?.$case === "raw" ? [`[file ${filename || mediaType} left out]`] : [];
}

/** The artifacts in which another arbiter reports its steps, which are no part of its answer. */
const STEPS = ["tool_call", "sub_agent_response", "approval_required", "approval_resolved", "steered", "resumed"];

/** The text of a reply and of its artifacts, and then their data and files. */
export function readAnswer(answer: Message | Task): Answer {
  const task = "messageId" in answer ? undefined : answer;
  const reply = task ? task.status?.message : answer as Message;
  const artifacts = task?.artifacts ?? [];
  // A streamed artifact has a part for each chunk.
  const texts = new Set([textOf(reply?.parts), ...artifacts.map(({ parts }) => textOf(parts, ""))].filter(Boolean));
  const others = [reply, ...artifacts.filter(({ name }) => !STEPS.includes(name))]
    .flatMap((holder) => holder?.parts ?? []).flatMap(describeOther).join("\n");
  const text = [...texts, others].filter(Boolean).join("\n\n") ||
    textOf(task?.history.findLast(({ role }) => role === Role.ROLE_AGENT)?.parts);
  const state = task ? task.status?.state ?? TaskState.TASK_STATE_UNSPECIFIED : TaskState.TASK_STATE_COMPLETED;
  return { state: taskStateToJSON(state).replace("TASK_STATE_", "").toLowerCase().replace("_", "-"), text };
}
