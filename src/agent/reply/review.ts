import { Gate } from "../advisor.ts";
import { advisorOf } from "../definition/agent.ts";
import type { Dispatcher } from "../dispatch/dispatcher.ts";
import { TurnError } from "../errors.ts";
import type { Stream } from "../stream.ts";
import { correctionFor } from "./near_miss.ts";
import type { Reply } from "./reply.ts";

const MAX_OUTPUT_CORRECTIONS = 2;

/** A `redirect` is the advisor's and uses up a round. A `correction` mends a reply's form, and does not. */
export type Verdict = { kind: "act" } | { kind: "answer" | "redirect" | "correction"; content: string };

/** Decides what each of one stream's replies is: writs to run, the answer, or something to send back. */
export class Review {
  #gate?: Gate;
  /** The latest prose, which is the answer if the last reply is blank. */
  #latest = "";
  #wasCorrected = false;
  #outputCorrections = 0;

  constructor(private stream: Stream, private dispatcher: Dispatcher) {
    const advisor = advisorOf(stream.agent);
    if (advisor?.mode === "gate") this.#gate = new Gate(stream, advisor);
  }

  /** Prose then waits for the verdict, and is not shown as it arrives. */
  get isGated(): boolean {
    return this.#gate !== undefined;
  }

  async judge(reply: Reply): Promise<Verdict> {
    this.#latest = reply.prose || this.#latest;
    if (reply.calls.length || reply.message.calls) {
      this.#wasCorrected = false;
      this.#release(reply.prose && `${reply.prose}\n`);
      return { kind: "act" };
    }
    const verdict = await this.#judgeAnswer(reply);
    if (verdict.kind === "answer") this.#release(reply.prose);
    // A draft that was sent back must not return as the latest prose.
    else this.#latest = "";
    return verdict;
  }

  async #judgeAnswer(reply: Reply): Promise<Verdict> {
    const { agent, depth, tree } = this.stream;
    const checked = depth === 0 ? await tree.output?.check(this.#latest) : undefined;
    const correction = !checked?.json && !this.#wasCorrected && correctionFor(reply, tree.writs);
    if (correction) {
      this.#wasCorrected = true;
      return { kind: "correction", content: correction };
    }
    if (checked?.faults) return this.#sendBack(checked.faults);
    const content = checked?.json ?? this.#latest;
    if (!content) throw new TurnError("empty_reply", `${agent.id} wrote no reply; try again, or use another model`);
    const guidance = await this.#gate?.review(content, this.dispatcher.log);
    return guidance === undefined ? { kind: "answer", content } : { kind: "redirect", content: guidance };
  }

  #sendBack(faults: string[]): Verdict {
    if (this.#outputCorrections++ === MAX_OUTPUT_CORRECTIONS) {
      const cause = `${this.stream.agent.id}'s reply does not fit the output schema: ${faults.join("; ")}`;
      throw new TurnError("invalid_output", cause);
    }
    const list = faults.map((fault) => `- ${fault}`).join("\n");
    return { kind: "correction", content: `[INVALID OUTPUT]\n${list}\nReply again with the corrected JSON alone.` };
  }

  #release(delta: string): void {
    const { stream } = this;
    if (!this.#gate || !delta) return;
    stream.shown = delta;
    stream.textLength += delta.length;
    stream.announce({ type: "text", ...stream.at, delta });
  }
}
