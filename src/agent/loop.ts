import { keepHeadAndTail } from "../base/head_tail.ts";
import { KB } from "../base/text.ts";
import { ModelError } from "../models/errors.ts";
import type { Message } from "../models/types.ts";
import { withRoom } from "./context/compaction.ts";
import { buildPrompts } from "./context/prompt.ts";
import { DEFAULT_MAX_ROUNDS } from "./definition/agent.ts";
import { Dispatcher } from "./dispatch/dispatcher.ts";
import { TurnError } from "./errors.ts";
import { type Entry, faded } from "./history.ts";
import { getReply } from "./reply/reply.ts";
import { Review } from "./reply/review.ts";
import type { Stream } from "./stream.ts";

const LAST_ROUND = "[LAST ROUND] Your next reply must be your final answer, with no commands.";

/** Calls the model and runs its writs until a reply has none. Returns the final reply, or throws why there is none. */
async function loop(stream: Stream, message: Message): Promise<string> {
  const { agent, history } = stream;
  const person = stream.depth === 0 ? stream.runtime.person : undefined;
  const maxRounds = agent.max_rounds ?? DEFAULT_MAX_ROUNDS;
  const dispatcher = new Dispatcher(stream);
  const review = new Review(stream, dispatcher);
  const prompts = await buildPrompts(stream);
  /** The request, and what the person has added to it. */
  const task = [message];
  let roundsLeft = maxRounds;

  const takeSteering = async (isLast: boolean): Promise<boolean> => {
    if (!person?.takeSteering) return false;
    const texts = await stream.step("lookup", async (key) => await person.takeSteering!(isLast, key));
    for (const text of texts) {
      stream.announce({ type: "steered", ...stream.at, message: text });
      task.push({ role: "user", content: `[The user adds, while you work:]\n${text}` });
      await history.append(task.at(-1)!);
    }
    return texts.length > 0;
  };

  await history.append(message);
  while (true) {
    stream.signal.throwIfAborted();
    await takeSteering(false);
    const [model] = await stream.models();
    stream.announce({ type: "agent_start", ...stream.at, model });
    const reply = await withRoom(stream, prompts.text, task, () => getReply(stream, prompts, task, !review.isGated));
    const verdict = await review.judge(reply);
    if (verdict.kind === "answer") {
      await history.append(reply.message);
      if (!await takeSteering(true)) return verdict.content;
    } else if (verdict.kind === "correction") {
      await history.append(reply.message, { role: "user", content: verdict.content });
    } else {
      if (--roundsLeft === 0 && await person?.allowMoreRounds?.(maxRounds, stream.signal)) roundsLeft = maxRounds;
      if (roundsLeft === 0) {
        const fix = "narrow the task, or raise its max_rounds";
        throw new TurnError("round_limit", `${agent.id} was not done after ${maxRounds} rounds; ${fix}`);
      }
      const next: Entry = verdict.kind === "act"
        ? await dispatcher.run(reply)
        : { role: "user", content: verdict.content };
      if (roundsLeft === 1 && !person?.allowMoreRounds) next.content = `${next.content}\n${LAST_ROUND}`.trimStart();
      await history.append(reply.message, next);
    }
  }
}

/** Runs the loop of a stream that has started, and emits its closing events. */
export async function runStream(stream: Stream, message: Message): Promise<string> {
  let ok = false;
  try {
    const content = await loop(stream, message);
    if (stream.depth > 0) stream.announce({ type: "sub_agent_response", ...stream.at, content });
    ok = true;
    return content;
  } catch (error) {
    await withdrawRefused(stream, message, error);
    throw error;
  } finally {
    stream.announce({ type: "stream_end", ...stream.tag, ok });
  }
}

/** What a provider refuses would be refused again with every later message, so it must leave the history. */
async function withdrawRefused({ history }: Stream, message: Message, error: unknown): Promise<void> {
  const isRefusal = error instanceof ModelError && ["invalid_request", "request_too_large"].includes(error.code);
  const last = history.messages.at(-1);
  if (!isRefusal || !last) return;
  const short = (text: string): string => keepHeadAndTail(text, 2 * KB);
  const stub: Entry = {
    role: "user",
    content: short(last.content),
    results: last.results?.map((result) => ({ ...result, content: short(result.content) })),
    notes: last.notes && faded(last.notes),
  };
  await history.replace([...history.messages.slice(0, -1), ...last === message ? [] : [stub]]);
}
