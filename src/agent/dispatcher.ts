import { UserError } from "../base/errors.ts";
import { keepHeadAndTail } from "../base/head_tail.ts";
import type { Image } from "../base/images.ts";
import { clipChars, KB } from "../base/text.ts";
import type { Message } from "../models/types.ts";
import { isGranted } from "./definition/capabilities.ts";
import type { Stream } from "./stream.ts";
import type { Writ, WritCall, WritResult } from "./writ.ts";

const MAX_RESULT_BYTES = 16 * KB;
const MAX_WRITS_PER_ROUND = 100;

const LOOP_NOTE = "[LOOP DETECTED] This failed in the last round too. Do not repeat it: try another way, or say what " +
  "blocks you:";

/** Puts a body in a frame that it cannot close, whatever it holds. */
export function frame(head: string, name: string, body: string): string {
  const marker = new RegExp(`\\[(?=\\s*(END\\s+(${name}|TOOL\\s+RESULTS)|TOOL\\s+RESULTS)\\s*\\])`, "gi");
  return `${`[${head}]\n${body}`.replace(marker, "[\\")}${body.endsWith("\n") ? "" : "\n"}[END ${name}]`;
}

/** Runs one stream's writs, with the checks, limits and events that every writ gets. */
export class Dispatcher {
  readonly writs: ReadonlyMap<string, Writ>;
  /** One line for each call so far, for the advisor's gate. */
  readonly log: string[] = [];
  #failedBefore = new Set<string>();

  constructor(private stream: Stream) {
    this.writs = new Map(stream.runtime.writs.map((writ) => [writ.verb, writ]));
  }

  /** Runs a round's writs in order and returns the message that reports them. Each gets a result, even on cancel. */
  async run(calls: readonly WritCall[]): Promise<Message> {
    const { stream } = this;
    const used = new Map<object, number>();
    const failed = new Set<string>();
    const repeated = new Set<string>();
    const frames: string[] = [];
    const images: Image[] = [];
    for (const [i, call] of calls.entries()) {
      const writ = this.writs.get(call.verb)!;
      const args = clipChars(call.args, 200);
      const head = `/${call.verb} ${args}`.trimEnd();
      const result = stream.signal.aborted
        ? { ok: false, body: "SKIPPED: the turn was cancelled" }
        : await this.#observe(call.verb, args, () => this.#refusal(writ, call, i, used) ?? writ.run(call, stream));
      const body = keepHeadAndTail(stream.runtime.redact(result.body), writ.maxBytes ?? MAX_RESULT_BYTES);
      frames.push(frame(head, call.verb.toUpperCase(), body));
      images.push(...result.images ?? []);
      this.log.push(`${head} -> ${result.ok ? "ok" : "failed"}`);
      if (result.ok || body.startsWith("SKIPPED:")) continue;
      const key = `/${call.verb} ${call.args}\n${call.body}`;
      failed.add(key);
      if (this.#failedBefore.has(key)) repeated.add(head);
    }
    this.#failedBefore = failed;
    if (repeated.size) frames.push(`${LOOP_NOTE} ${[...repeated].join("; ")}`);
    const content = `[TOOL RESULTS]\n${frames.join("\n")}\n[END TOOL RESULTS]`;
    return { role: "user", content, ...(images.length && { images }) };
  }

  #refusal(writ: Writ, call: WritCall, position: number, used: Map<object, number>): string | undefined {
    if (!isGranted(this.stream.agent, writ)) return `ERR: capability not granted: /${writ.verb}`;
    if (call.cutOff) return "ERR: the reply hit the token limit on this line, so it was not run";
    if (call.unterminated && !writ.block?.(call.args)?.optional) {
      return `ERR: the block has no ${call.unterminated} line, so nothing was done`;
    }
    if (position >= MAX_WRITS_PER_ROUND) return `SKIPPED: at most ${MAX_WRITS_PER_ROUND} commands run in one reply`;
    if (!writ.budget) return undefined;
    const count = (used.get(writ.budget) ?? 0) + 1;
    used.set(writ.budget, count);
    const { perRound } = writ.budget;
    return count > perRound ? `SKIPPED: the budget of ${perRound} a reply is used; ask again in your next` : undefined;
  }

  async #observe(
    tool: string,
    args: string,
    run: () => ReturnType<Writ["run"]>,
  ): Promise<WritResult & { ok: boolean }> {
    const { stream } = this;
    const began = performance.now();
    stream.emit({ type: "tool_start", ...stream.at, tool, args });
    let result: WritResult;
    try {
      const returned = await run();
      result = typeof returned === "string" ? { body: returned } : returned;
    } catch (error) {
      result = { body: `ERR: ${error instanceof UserError ? error.message : stream.runtime.explain(error).message}` };
    }
    const ok = result.ok ?? !/^(ERR|SKIPPED):/.test(result.body);
    stream.emit({ type: "tool_call", ...stream.at, tool, ok, duration_ms: Math.round(performance.now() - began) });
    return { ...result, ok };
  }
}
