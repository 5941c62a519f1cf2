import { toFailure, TurnError } from "../agent/errors.ts";
import type { TurnEvent } from "../agent/events.ts";
import { History } from "../agent/history.ts";
import { noUsage } from "../agent/meter.ts";
import { runTurn, type TurnResult } from "../agent/turn.ts";
import { UserError } from "../base/errors.ts";
import type { Streams } from "../base/output.ts";
import { clipBytes, randomHex } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { MemoryPad } from "../store/scratchpads.ts";
import type { Action } from "../writs/approval.ts";
import { destructivePart } from "../writs/destructive.ts";
import { LocalHost } from "../writs/local.ts";
import type { Invocation, Options } from "./args.ts";
import { Report } from "./report.ts";
import { readStdin } from "./stdin.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

function refuseDestructive(action: Action): void {
  const part = action.verb === "exec" && destructivePart(action.command);
  if (part) throw new UserError(`refused as destructive: ${part}. The user can allow it by running again with --yes`);
}

/** Aborts on a signal or at the deadline. Returns the function that gives signals their usual effect back. */
function watchForStop(abort: AbortController, timeout: number | undefined): () => void {
  const listeners = SIGNALS.map((signal) => {
    const listener = (): void => abort.abort(new TurnError("cancelled", `stopped by ${signal}`));
    Deno.addSignalListener(signal, listener);
    return () => Deno.removeSignalListener(signal, listener);
  });
  const timeOut = (): void => abort.abort(new TurnError("timeout", `timed out after ${timeout} s; raise --timeout`));
  const timer = timeout ? setTimeout(timeOut, timeout * 1000) : undefined;
  return () => {
    clearTimeout(timer);
    for (const remove of listeners) remove();
  };
}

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
  const own = host.agents.get(agentId);
  const agent = { ...own, model: options.model ?? own.model };
  for (const warning of [...host.warnings, ...host.agents.warnings.get(agentId) ?? []]) warn(warning);

  const piped = options.noStdin ? "" : await readStdin(warn, signal);
  const message = [typed, piped].filter((part) => /\S/.test(part)).join("\n\n");
  if (!message) throw new UserError("Usage: arbiter --send <agent> <message…>, or pipe the message in");
  begin(message);
  return await runTurn({
    runtime: host.runtime({ approve: options.yes ? () => {} : refuseDestructive, sharedPad: new MemoryPad() }),
    agent,
    history: new History(),
    message,
    signal,
    emit,
    maxCostUsd: options.maxCost,
    ignoreCost: !options.json && !options.streamJson,
  });
}

/** `--send`: one message, one turn, one reply. Returns the exit code. */
export async function send({ operands, options }: Invocation, config: Config, streams: Streams): Promise<number> {
  const [agentId, ...words] = operands;
  const typed = words.join(" ");
  const began = performance.now();
  const request_id = randomHex(8);
  const report = new Report(streams, options, config);
  const abort = new AbortController();
  const stopWatching = watchForStop(abort, options.timeout);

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
    if (streams.stdout.failure) abort.abort(new TurnError("cancelled", "standard output is closed"));
    report.event(event);
  };

  let host: LocalHost | undefined;
  let result: TurnResult;
  try {
    host = await LocalHost.open(config, options.model);
    addEventListener("unload", () => host?.processes.killAll());
    const warn = (text: string): void => report.warn(text);
    result = await work(host, { agentId, typed, options, signal: abort.signal, warn, begin, emit });
  } catch (error) {
    const failure = error instanceof UserError ? new TurnError("invalid_request", error.message) : error;
    result = { content: "", totals: noUsage(), failure: toFailure(failure) };
  }
  await host?.close();
  stopWatching();

  const { content, totals, failure } = result;
  begin(typed);
  if (failure) report.event({ type: "error", message: failure.message, error_code: failure.code });
  report.event({
    type: "done",
    ok: !failure,
    content,
    ...totals,
    files_bytes,
    request_id,
    duration_ms: Math.round(performance.now() - began),
    ...(failure && { error: failure.message, error_code: failure.code }),
  });
  return failure && !streams.stdout.readerLeft ? 1 : 0;
}
