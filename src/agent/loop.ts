import { keepHeadAndTail } from "../base/head_tail.ts";
import { KB } from "../base/text.ts";
import { ModelError } from "../models/errors.ts";
import type { Message } from "../models/types.ts";
import { Gate } from "./advisor.ts";
import { advisorOf, DEFAULT_MAX_ROUNDS } from "./definition/agent.ts";
import { withRoom } from "./compaction.ts";
import { Dispatcher } from "./dispatcher.ts";
import { TurnError } from "./errors.ts";
import { systemPrompt } from "./prompt.ts";
import { getReply } from "./reply/reply.ts";
import type { Stream } from "./stream.ts";

const LAST_ROUND = "[LAST ROUND] Your next reply must be your final answer, with no commands.";

/** Calls the model and runs its writs until a reply has none. Returns the final reply, or throws why there is none. */
async function loop(stream: Stream, message: Message): Promise<string> {
  const { agent, history } = stream;
  const maxRounds = agent.max_rounds ?? DEFAULT_MAX_ROUNDS;
  const advisor = advisorOf(agent);
  const gate = advisor?.mode === "gate" ? new Gate(stream, advisor) : undefined;
  const dispatcher = new Dispatcher(stream);
  const system = await systemPrompt(stream.runtime, agent, stream.depth);
  const release = (delta: string): void => {
    if (gate && delta) stream.emit({ type: "text", ...stream.at, delta: stream.shown = delta });
  };
  let latest = "";

  await history.append(message);
  for (let round = 1;; round++) {
    stream.signal.throwIfAborted();
    stream.emit({ type: "agent_start", ...stream.at });
    const reply = await withRoom(stream, system, () => getReply(stream, system, dispatcher.writs, !gate));
    const said: Message = { role: "assistant", content: reply.source };
    latest = reply.prose || latest;

    let next: Message | undefined;
    if (!reply.calls.length) {
      if (!latest) throw new TurnError("empty_reply", `${agent.id} wrote no reply; try again, or use another model`);
      const guidance = await gate?.review(latest, dispatcher.log);
      if (guidance === undefined) {
        release(reply.prose);
        await history.append(said);
        return latest;
      }
      // A draft that the gate sent back must not return as the latest prose.
      latest = "";
      next = { role: "user", content: guidance };
    }
    if (round === maxRounds) {
      const fix = "narrow the task, or raise its max_rounds";
      throw new TurnError("round_limit", `${agent.id} was not done after ${maxRounds} rounds; ${fix}`);
    }
    if (!next) {
      release(reply.prose && `${reply.prose}\n`);
      next = await dispatcher.run(reply.calls);
    }
    if (round + 1 === maxRounds) next.content += `\n${LAST_ROUND}`;
    await history.append(said, next);
  }
}

/** Runs the loop between the stream's opening and closing events. */
export async function runStream(stream: Stream, message: Message): Promise<string> {
  let ok = false;
  stream.emit({ type: "stream_start", ...stream.at });
  try {
    const content = await loop(stream, message);
    if (stream.depth > 0) stream.emit({ type: "sub_agent_response", ...stream.at, content });
    ok = true;
    return content;
  } catch (error) {
    await withdrawRefused(stream, message, error);
    throw error;
  } finally {
    stream.emit({ type: "stream_end", ...stream.tag, ok });
  }
}

/** What a provider refuses would be refused again with every later message, so it must leave the history. */
async function withdrawRefused({ history }: Stream, message: Message, error: unknown): Promise<void> {
  const isRefusal = error instanceof ModelError && ["invalid_request", "request_too_large"].includes(error.code);
  const last = history.messages.at(-1);
  if (!isRefusal || !last) return;
  const results: Message[] = last === message ? [] : [{ role: "user", content: keepHeadAndTail(last.content, 2 * KB) }];
  await history.replace([...history.messages.slice(0, -1), ...results]);
}
