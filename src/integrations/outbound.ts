// What calls to other services have in common: a deadline, a size limit, a reason.
import { abortable, MAX_TIMER_MS, onAbort } from "../base/async.ts";
import { connectionReason, messageOf, UserError } from "../base/errors.ts";
import { clipBytes, clipChars, formatBytes, fromUtf8, MB, oneLine } from "../base/text.ts";

export const MAX_ANSWER_BYTES = 16 * MB;

const MAX_RESULT_BYTES = 4 * MB;

export class Timeout extends UserError {}

/**
 * Runs `work` until it ends, `signal` aborts or `ms` pass, and rejects at once in the last two cases. `setting`
 * names the limit for whoever wants it longer. `restart` gives the work its whole time again.
 */
export async function withDeadline<T>(
  { ms, setting, signal }: { ms: number; setting?: string; signal?: AbortSignal },
  work: (signal: AbortSignal, restart: () => void) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const abort = new AbortController();
  const stopListening = onAbort(signal, () => abort.abort(signal?.reason));
  const timeOut = (): void =>
    abort.abort(new Timeout(`timed out after ${ms / 1000} s${setting ? ` (${setting})` : ""}`));
  let timer: ReturnType<typeof setTimeout> | undefined;
  const restart = (): void => {
    clearTimeout(timer);
    timer = setTimeout(timeOut, Math.min(ms, MAX_TIMER_MS));
  };
  restart();
  try {
    return await abortable(work(abort.signal, restart), abort.signal);
  } catch (error) {
    throw abort.signal.aborted ? abort.signal.reason : error;
  } finally {
    clearTimeout(timer);
    stopListening();
  }
}

/**
 * `fetch` with a body that fails past `MAX_ANSWER_BYTES`; in an event stream, that is the limit of each event. Its
 * errors leave out the path, which may hold a key.
 */
export async function boundedFetch(input: string | URL | Request, init?: RequestInit): Promise<Response> {
  const response = await fetch(input, init).catch((error) => {
    if (init?.signal?.aborted) throw error;
    const { host } = new URL(input instanceof Request ? input.url : input);
    throw new UserError(`cannot reach ${host}: ${connectionReason(error)}`);
  });
  const isStream = response.headers.get("content-type")?.startsWith("text/event-stream");
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, out) {
      if (isStream && /\n\r?\n/.test(fromUtf8(chunk))) size = 0;
      if ((size += chunk.length) <= MAX_ANSWER_BYTES) return out.enqueue(chunk);
      throw new UserError(`the answer is larger than ${formatBytes(MAX_ANSWER_BYTES)}`);
    },
  });
  return response.body ? new Response(response.body.pipeThrough(limit), response) : response;
}

/** Another service's answer as a writ's result, which the dispatcher keeps whole and pages. */
export const bounded = (text: string): string =>
  clipBytes(text, MAX_RESULT_BYTES, `\n[the rest is left out: a result holds ${formatBytes(MAX_RESULT_BYTES)}]`);

/** Another service's complaint, short enough to quote. */
export const briefly = (error: unknown): string => clipChars(oneLine(messageOf(error).slice(0, 5000)), 500);
