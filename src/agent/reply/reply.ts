import type { Message } from "../../models/types.ts";
import { DEFAULT_MAX_TOKENS } from "../definition/agent.ts";
import { Draft } from "./draft.ts";
import { TurnError } from "../errors.ts";
import type { Grammar, ParsedReply } from "./parser.ts";
import type { Stream } from "../stream.ts";

const MAX_RESUMES = 3;
const RESUME = "Your reply was cut off at the token limit. Continue from the exact character where it stopped. " +
  "Repeat nothing and add no preface.";

/**
 * Gets one whole reply to the stream's history: it resumes after the token limit and withdraws the text of a
 * broken attempt. With `live`, prose is emitted as it arrives.
 */
export async function getReply(stream: Stream, system: string, grammar: Grammar, live: boolean): Promise<ParsedReply> {
  const { agent, history } = stream;
  const maxTokens = agent.max_tokens ?? DEFAULT_MAX_TOKENS;
  const models = await stream.models();
  const shownBefore = stream.shown;
  const draft = new Draft(grammar);
  let shown = "";
  let writLinesTold = 0;
  const { onWritLine } = stream.tree;
  const show = (delta: string): void => {
    if (live && delta) {
      stream.shown = shown += delta;
      stream.emit({ type: "text", ...stream.at, delta });
    }
    const { writLines } = draft.parser;
    while (onWritLine && writLinesTold < writLines.length) onWritLine(stream.at, writLines[writLinesTold++].trimEnd());
  };
  const onText = (delta: string): void => {
    // A line at a time keeps writs in their places among the prose.
    for (const piece of onWritLine ? delta.split(/(?<=\n)/) : [delta]) show(draft.push(piece));
  };

  for (let parts = 1;; parts++) {
    const settled = shown;
    const resumption: Message[] = draft.text
      ? [{ role: "assistant", content: draft.text }, { role: "user", content: RESUME }]
      : [];
    const { stop } = await stream.call(models, {
      system,
      messages: [...history.messages, ...resumption],
      maxTokens,
      temperature: agent.temperature,
      onText,
      onRetry({ attempt, waitMs, model }) {
        const discard_chars = shown.length - settled.length;
        stream.emit({ type: "retry", ...stream.tag, attempt, wait_ms: waitMs, model, discard_chars });
        shown = settled;
        stream.shown = shown || shownBefore;
        draft.restartPart();
        writLinesTold = draft.parser.writLines.length;
      },
    });
    show(draft.endPart());
    const cutOff = stop === "token_limit";
    if (cutOff && draft.parser.isBlank) {
      const cause = `${agent.id} spent all of its ${maxTokens} tokens on reasoning and wrote no reply`;
      throw new TurnError("empty_reply", `${cause}; raise its max_tokens`);
    }
    if (cutOff && parts <= MAX_RESUMES) continue;

    const { rest, ...reply } = draft.parser.end(cutOff);
    show(rest);
    if (cutOff) {
      const cause = `${agent.id}'s reply is incomplete: it hit the token limit ${parts} times`;
      stream.emit({ type: "error", message: `${cause}; raise its max_tokens`, reason: "reply_truncated" });
    }
    return reply;
  }
}
