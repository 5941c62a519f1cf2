import type { Image } from "../base/images.ts";
import type { Failure } from "./errors.ts";
import type { Totals } from "./events.ts";
import { runStream } from "./loop.ts";
import { Stream, type StreamOptions } from "./stream.ts";

export interface TurnOptions extends StreamOptions {
  images?: Image[];
  /** Goes before the message, for the addressed agent alone. */
  preamble?: string;
  /** The caller wrote the history, so a user's message at its end belongs to this request, and to no failed turn. */
  isHistoryGiven?: boolean;
}

export interface TurnResult {
  /** The final reply. After a cancel or a timeout, the latest prose that was shown; after other failures, empty. */
  content: string;
  /** The value of `content`, where the turn had an output schema. */
  output?: unknown;
  failure?: Failure;
  totals: Totals;
}

/** Does all the work for one incoming message. Every front end starts here. It never throws. */
export async function runTurn(options: TurnOptions): Promise<TurnResult> {
  const { message, preamble, images, signal, runtime, history } = options;
  const stream = Stream.root(options);
  const { totals } = stream.tree.meter;
  const request = preamble ? `${preamble}\n\n${message}` : message;
  try {
    if (!options.isHistoryGiven) await history.closeTurn();
    stream.announce({ type: "stream_start", ...stream.at });
    const content = await runStream(stream, { role: "user", content: request, ...(images?.length && { images }) });
    return { content, totals, ...(options.output && { output: JSON.parse(content) }) };
  } catch (error) {
    const failure = runtime.explain(signal.aborted ? signal.reason : error);
    return { content: signal.aborted ? stream.shown : "", failure, totals };
  }
}
