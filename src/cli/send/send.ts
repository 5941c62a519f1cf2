import { toFailure, TurnError } from "../../agent/errors.ts";
import type { TurnEvent } from "../../agent/events.ts";
import { History } from "../../agent/history.ts";
import { noUsage } from "../../agent/meter.ts";
import { runTurn, type TurnResult } from "../../agent/turn.ts";
import { UserError } from "../../base/errors.ts";
import type { Streams } from "../../base/output.ts";
import { clipBytes, clipChars, oneLine, randomHex } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { MemoryPad } from "../../store/memory/scratchpads.ts";
import { LocalHost } from "../../local/host.ts";
import { type Invocation, messageIn, type Options } from "../args.ts";
import { Report } from "./report.ts";
import { readStdin } from "./stdin.ts";
import { Stop } from "./stop.ts";
import { WatchedRoster } from "./watched_roster.ts";

/** How long a run that a signal has stopped waits for the readers of its output. */
const LAST_WORDS_MS = 1000;

interface Job {
  agentId: string;
  typed: string;
  options: Options;
  signal: AbortSignal;
  warn(text: string): void;
  /** Called with the whole message, once standard input has been read. */
  begin(message: string): void;
  emit(event: TurnEvent): void;
}

async function work(host: LocalHost, { agentId, typed, options, signal, warn, begin, emit }: Job): Promise<TurnResult> {
  if (/\s/.test(agentId)) {
    const form = 'the agent comes before the message: arbiter --send index "<message>"';
    throw new TurnError("agent_not_found", `unknown agent "${clipChars(oneLine(agentId), 100)}"; ${form}`);
  }
  for (const warning of host.warnings) warn(warning);
  const agents = new WatchedRoster(host.agents, warn);
  const own = agents.get(agentId);
  const { model = own.model, effort = own.effort, maxRounds = own.max_rounds } = options;
  const agent = { ...own, model, effort, max_rounds: maxRounds };
  const output = options.schema === undefined
    ? undefined
    : (await import("./schema_file.ts")).readOutputSchema(options.schema, host.config.cwd);
  const maxCostUsd = options.maxCost ?? (host.config.env.number("ARBITER_MAX_COST_USD", 0) || undefined);
  const named = options.continue === undefined
    ? undefined
    : new (await import("./history/named_history.ts")).NamedHistory(host.config.home, options.continue, warn);

  const piped = options.noStdin ? "" : await readStdin(warn, signal);
  const message = [typed, piped].filter((part) => /\S/.test(part)).join("\n\n");
  if (!message) throw new UserError("Usage: arbiter --send <agent> <message…>, or pipe the message in");
  begin(message);
  const history = await named?.open(signal) ?? new History();
  const policy = host.permissions.policy(options.yes ? "yes" : "unattended");
  const result = await runTurn({
    runtime: { ...host.runtime({ policy, sharedPad: new MemoryPad() }), agents },
    agent,
    history,
    message,
    signal,
    emit,
    output,
    maxCostUsd,
    ignoreCost: !options.json && !options.streamJson,
  });
  await named?.close();
  return result;
}

/** `--send`: one message, one turn, one reply. Returns the exit code. A `config` that rejects is reported like any failure. */
export async function send(
  { operands, options }: Invocation,
  config: Config | Promise<Config>,
  streams: Streams,
): Promise<number> {
  const [agentId, ...words] = operands;
  const { text: typed, strayOptions } = messageIn(words);
  const began = performance.now();
  const request_id = randomHex(8);
  const report = new Report(streams, options);
  const stop = new Stop(options.timeout);

  let hasBegun = false;
  let files_bytes = 0;
  const begin = (message: string): void => {
    if (!hasBegun) {
      report.event({ type: "request_received", request_id, agent: agentId, message: clipBytes(message, 200) });
    }
    hasBegun = true;
  };
  const emit = (event: TurnEvent): void => {
    if (event.type === "file") files_bytes += event.size;
    if (streams.stdout.failure) stop.cancel("standard output is closed");
    report.event(event);
  };

  let host: LocalHost | undefined;
  let result: TurnResult;
  try {
    await report.start(await config);
    host = await LocalHost.open(await config, options);
    const warn = (text: string): void => report.warn(text);
    if (strayOptions.length) {
      warn(`${strayOptions.join(", ")} came after the agent, and so is sent as text; put options before the agent`);
    }
    result = await work(host, { agentId, typed, options, signal: stop.signal, warn, begin, emit });
  } catch (error) {
    const failure = error instanceof UserError ? new TurnError("invalid_request", error.message) : error;
    result = { content: "", totals: noUsage(), failure: toFailure(failure) };
  }
  await host?.close();
  stop.release();

  const { content, output, totals, failure } = result;
  begin(typed);
  if (failure) report.event({ type: "error", message: failure.message, error_code: failure.code });
  report.event({
    type: "done",
    ok: !failure,
    content,
    output,
    ...totals,
    files_bytes,
    request_id,
    duration_ms: Math.round(performance.now() - began),
    ...(failure && { error: failure.message, error_code: failure.code }),
  });
  await report.close();
  const code = failure && !streams.stdout.readerLeft ? 1 : 0;
  if (stop.wasSignalled) {
    await Promise.all([streams.stdout, streams.stderr].map((out) => out.flushOrDrop(LAST_WORDS_MS)));
  }
  return code;
}
