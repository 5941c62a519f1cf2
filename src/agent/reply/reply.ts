import type { Completion, ModelCall } from "../../models/call.ts";
import type { Message } from "../../models/types.ts";
import type { Prompts } from "../context/prompt.ts";
import { inTextForm } from "../dispatch/spelling.ts";
import { TurnError } from "../errors.ts";
import type { Stream } from "../stream.ts";
import { Draft } from "./draft.ts";
import { type ParsedReply, WritParser } from "./parser.ts";

const MAX_RESUMES = 3;
const RESUME = "Your reply was cut off at the token limit. Continue from the exact character where it stopped. " +
  "Repeat nothing and add no preface.";

export interface Reply extends Omit<ParsedReply, "source"> {
  /** As the history keeps it, with its native calls. */
  message: Message;
  /** The token limit fell after the last of its native calls began. */
  isCutOff: boolean;
  hasMalformedCall: boolean;
}

/** The history as a model is sent it: reasoning goes back only within its turn. */
function toSend({ history }: Stream, [request]: readonly Message[]): Message[] {
  const turnStart = history.messages.indexOf(request);
  return history.messages.map(({ notes: _, ...message }, i) =>
    i < turnStart ? { ...message, reasoning: undefined } : message
  );
}

/**
 * Gets one whole reply to the stream's history: it resumes after the token limit and withdraws the text of a
 * broken attempt. With `isLive`, prose is emitted as it arrives.
 */
export async function getReply(
  stream: Stream,
  prompts: Prompts,
  task: readonly Message[],
  isLive: boolean,
): Promise<Reply> {
  const { agent } = stream;
  const { writs, onWritLine } = stream.tree;
  const models = await stream.models();
  const [shownBefore, lengthBefore] = [stream.shown, stream.textLength];
  const draft = new Draft(writs);
  let shown = "";
  let writLinesTold = 0;

  const setShown = (text: string): void => {
    shown = text;
    stream.shown = text || shownBefore;
    stream.textLength = lengthBefore + text.length;
  };
  const count = (delta: string): void => setShown(isLive ? shown + delta : "");
  const emitText = (delta: string): void => {
    if (isLive && delta) stream.emit({ type: "text", ...stream.at, delta });
    const { writLines } = draft.parser;
    while (onWritLine && writLinesTold < writLines.length) onWritLine(stream.at, writLines[writLinesTold++].trimEnd());
  };
  const onReasoning = (delta: string): void => {
    if (isLive && delta) stream.emit({ type: "reasoning", ...stream.at, delta });
  };
  const showHeld = (delta: string): void => {
    count(delta);
    stream.once(() => emitText(delta));
  };

  const prompt = (): Pick<ModelCall, "system" | "messages" | "native"> => {
    const messages = toSend(stream, task);
    if (draft.text) messages.push({ role: "assistant", content: draft.text }, { role: "user", content: RESUME });
    return {
      system: prompts.text,
      messages: inTextForm(messages, writs),
      native: { ...prompts.native, messages },
    };
  };
  const getPart = async (): Promise<Completion> => {
    const settled = shown;
    let hasStreamed = false;
    const completion = await stream.call(models, () => ({
      ...prompt(),
      toolCalls: agent.tool_calls,
      maxTokens: agent.max_tokens,
      temperature: agent.temperature,
      effort: agent.effort,
      onReasoning,
      onText(delta) {
        hasStreamed = true;
        // A line at a time keeps writs in their places among the prose.
        for (const piece of onWritLine ? delta.split(/(?<=\n)/) : [delta]) {
          const prose = draft.push(piece);
          onReasoning(draft.parser.takeReasoning());
          count(prose);
          emitText(prose);
        }
      },
      onRetry({ attempt, waitMs, model, cause }) {
        const discard_chars = shown.length - settled.length;
        stream.emit({ type: "retry", ...stream.tag, attempt, wait_ms: waitMs, model, discard_chars, cause });
        setShown(settled);
        draft.restartPart();
        writLinesTold = draft.parser.writLines.length;
      },
    }));
    // A replayed call has no deltas, and followers already have its text.
    if (!hasStreamed) count(draft.push(completion.text));
    draft.parser.takeReasoning();
    showHeld(draft.endPart());
    return completion;
  };
  const isForged = (): boolean => {
    const parser = new WritParser(writs);
    parser.push(draft.text);
    return parser.end(true).isForged;
  };

  for (let parts = 1;; parts++) {
    const { stop, calls, reasoning } = await getPart();
    const isCutOff = stop === "token_limit";
    const isTextCutOff = isCutOff && !calls?.length && !isForged();
    if (isTextCutOff && draft.parser.isBlank) {
      const cause = `${agent.id} spent all of its ${
        agent.max_tokens ?? "output"
      } tokens on reasoning and wrote no reply`;
      throw new TurnError("empty_reply", `${cause}; raise its max_tokens`);
    }
    if (isTextCutOff && parts <= MAX_RESUMES) continue;

    const { rest, source, ...parsed } = draft.parser.end(isTextCutOff);
    showHeld(rest);
    if (isTextCutOff) {
      const cause = `${agent.id}'s reply is incomplete: it hit the token limit ${parts} times`;
      stream.announce({ type: "error", message: `${cause}; raise its max_tokens`, reason: "reply_truncated" });
    }
    const message: Message = { role: "assistant", content: source };
    if (calls?.length) message.calls = calls;
    // That of a resumed reply is bound to messages that the history does not keep.
    if (reasoning && parts === 1) message.reasoning = reasoning;
    return { ...parsed, message, isCutOff, hasMalformedCall: stop === "malformed_call" };
  }
}
