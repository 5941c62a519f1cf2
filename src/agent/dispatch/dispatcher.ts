import { UserError } from "../../base/errors.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { byteLength, KB } from "../../base/text.ts";
import { BYTES_PER_TOKEN } from "../../models/tokens.ts";
import { isGranted } from "../definition/capabilities.ts";
import { type Entry, faded } from "../history.ts";
import type { Reply } from "../reply/reply.ts";
import type { Stream } from "../stream.ts";
import type { AnyWrit, WritResult } from "../writ.ts";
import { resultFrame, resultsFrame } from "./frames.ts";
import { fairShare } from "./pages.ts";
import { getPermission } from "./permission.ts";
import { type Call, CUT_OFF, fromToolCall, fromWritCall, gistOf, headOf, type Writs } from "./spelling.ts";

export const MAX_RESULT_BYTES = 16 * KB;
const MAX_WRITS_PER_ROUND = 100;
/** The share of the context window that one round's results may take, and the least that is shown of each. */
const ROUND_SHARE = 0.4;
export const MIN_RESULT_BYTES = KB;
/** A round of less than this fits any window, which then need not be looked up. */
const SMALL_ROUND_BYTES = 5 * KB;

const INTERRUPTED = "ERR: a restart interrupted this command, and it may have taken effect. Check before you repeat it";
const LOOP_NOTE = "[LOOP DETECTED] This failed in the last round too. Do not repeat it: try another way, or say what " +
  "blocks you:";

interface Outcome extends WritResult {
  ok: boolean;
  durationMs: number;
}

const refused = (body: string): Outcome => ({ ok: false, body, durationMs: 0 });

/** Runs one stream's writs, with the checks, approvals, steps, limits and events that every writ gets. */
export class Dispatcher {
  /** One line for each call so far, for the advisor's gate. */
  readonly log: string[] = [];
  #writs: Writs;
  #failedBefore = new Set<string>();

  constructor(private stream: Stream) {
    this.#writs = stream.tree.writs;
  }

  /** Runs a reply's calls in order and returns the message that reports them. Each gets a result, even on cancel. */
  async run(reply: Reply): Promise<Entry> {
    const native = reply.message.calls?.map((call) => fromToolCall(call, this.#writs)) ?? [];
    if (reply.isCutOff && native.length) native.at(-1)!.fault = CUT_OFF;
    const calls = [...reply.calls.map((call) => fromWritCall(call, this.#writs)), ...native];
    const used = new Map<object, number>();
    const outcomes: Outcome[] = [];
    for (const [i, call] of calls.entries()) {
      const outcome = this.stream.signal.aborted
        ? refused("SKIPPED: the turn was cancelled")
        : await this.#observe(call, this.#refusal(call, i, used));
      outcomes.push(outcome);
      this.log.push(`/${call.verb} ${gistOf(call)}`.trimEnd() + ` -> ${outcome.ok ? "ok" : "failed"}`);
    }
    return this.#report(calls, await this.#fitted(calls, outcomes));
  }

  #refusal({ verb, fault }: Call, position: number, used: Map<object, number>): string | undefined {
    const writ = this.#writs.get(verb);
    if (writ && !isGranted(this.stream.agent, writ)) return `ERR: capability not granted: /${verb}`;
    if (fault !== undefined) return `ERR: ${fault}`;
    if (position >= MAX_WRITS_PER_ROUND) return `SKIPPED: at most ${MAX_WRITS_PER_ROUND} commands run in one reply`;
    if (!writ?.budget) return undefined;
    const count = (used.get(writ.budget) ?? 0) + 1;
    used.set(writ.budget, count);
    const { perRound } = writ.budget;
    return count > perRound ? `SKIPPED: the budget of ${perRound} a reply is used; ask again in your next` : undefined;
  }

  async #observe(call: Call, refusal: string | undefined): Promise<Outcome> {
    const { stream } = this;
    const tool = call.verb;
    stream.announce({ type: "tool_start", ...stream.at, tool, args: gistOf(call) });
    const outcome = refusal
      ? refused(refusal)
      : await this.#perform(this.#writs.get(tool)!, call).catch((error) => refused(this.#explain(error)));
    const { ok, body, durationMs: duration_ms } = outcome;
    stream.history.note(outcome.notes);
    stream.announce({ type: "tool_call", ...stream.at, tool, ok, duration_ms, result: keepHeadAndTail(body, 2 * KB) });
    return outcome;
  }

  async #perform(writ: AnyWrit, call: Call): Promise<Outcome> {
    const { stream } = this;
    const approved = await getPermission(stream, writ, call);
    const work = async (): Promise<Outcome> => {
      const began = performance.now();
      let result: WritResult;
      try {
        stream.signal.throwIfAborted();
        const returned = await writ.run(call.input, stream, approved);
        result = typeof returned === "string" ? { body: returned } : returned;
      } catch (error) {
        result = { body: this.#explain(error) };
      }
      const ok = result.ok ?? !/^(ERR|SKIPPED):/.test(result.body);
      return {
        ...result,
        ok,
        body: stream.runtime.redact(result.body),
        durationMs: Math.round(performance.now() - began),
      };
    };
    if (writ.hasSteps) return work();
    return stream.step("writ", work, writ.isRepeatable?.(call.input) ? undefined : refused(INTERRUPTED));
  }

  #explain(error: unknown): string {
    const { redact, explain } = this.stream.runtime;
    return redact(`ERR: ${error instanceof UserError ? error.message : explain(error).message}`);
  }

  /** Cuts each result to its writ's limit, and all of them to a share of the window. */
  async #fitted(calls: Call[], outcomes: Outcome[]): Promise<Outcome[]> {
    const { stream } = this;
    const writs = calls.map(({ verb }) => this.#writs.get(verb));
    const limits = writs.map((writ) => writ?.maxBytes ?? MAX_RESULT_BYTES);
    const sizes = outcomes.map(({ body }, i) => Math.min(byteLength(body), limits[i]));
    const isSmall = sizes.reduce((sum, size) => sum + size, 0) < SMALL_ROUND_BYTES;
    // Finished work must reach the history even if the window cannot be looked up.
    const window = isSmall ? Infinity : await stream.contextWindow().catch(() => Infinity);
    const share = Math.max(MIN_RESULT_BYTES, fairShare(sizes, window * ROUND_SHARE * BYTES_PER_TOKEN));
    return outcomes.map((outcome, i) => {
      const body = stream.tree.pages.cut(outcome.body, Math.min(limits[i], share), writs[i]);
      return body === outcome.body ? outcome : { ...outcome, body, notes: outcome.notes && faded(outcome.notes) };
    });
  }

  #report(calls: Call[], outcomes: Outcome[]): Entry {
    const entry: Entry = { role: "user", content: "" };
    const frames: string[] = [];
    for (const [i, { ok, body, images, notes }] of outcomes.entries()) {
      const { id, verb } = calls[i];
      if (id === undefined) frames.push(resultFrame(verb, headOf(calls[i]), body));
      else (entry.results ??= []).push({ id, ok, content: body });
      if (images?.length) (entry.images ??= []).push(...images);
      if (notes) entry.notes = { ...entry.notes, ...notes };
    }
    const remarks = this.#loopNote(calls.filter((_, i) => !outcomes[i].ok && !outcomes[i].body.startsWith("SKIPPED:")));
    entry.content = frames.length ? resultsFrame([...frames, ...remarks]) : remarks.join("");
    return entry;
  }

  #loopNote(failed: Call[]): string[] {
    const keyOf = ({ verb, args, body }: Call): string => `/${verb} ${args}\n${body}`;
    const repeated = new Set(failed.filter((call) => this.#failedBefore.has(keyOf(call))).map(headOf));
    this.#failedBefore = new Set(failed.map(keyOf));
    return repeated.size ? [`${LOOP_NOTE} ${[...repeated].join("; ")}`] : [];
  }
}
