import { createParser } from "eventsource-parser";
import { KB, MB } from "../../base/text.ts";
import { brokenStream, errorInStream } from "../errors.ts";
import type { ReplySink } from "../types.ts";

const MAX_LINE_CHARS = 16 * MB;
/** Far above any real reply with all its framing; it stops a broken service that never ends its stream. */
const MAX_STREAM_BYTES = 256 * MB;

/** The sink is flushed once for each network read, which is far cheaper than the SDKs' one promise per token. */
async function readStream(response: Response, sink: ReplySink, onRead: (text: string) => void): Promise<void> {
  if (!response.body) return;
  const reader = response.body.getReader({ mode: "byob" });
  let buffer = new ArrayBuffer(8 * KB);
  const decoder = new TextDecoder();
  try {
    for (let bytes = 0, ended = false; !ended;) {
      const { value, done } = await reader.read(new Uint8Array(buffer));
      if (value) buffer = value.buffer;
      ended = done;
      bytes += value?.length ?? 0;
      if (bytes > MAX_STREAM_BYTES) throw brokenStream("the stream does not end");
      // Some services end without the line ends that close the last event.
      onRead(done ? "\n\n" : decoder.decode(value, { stream: true }));
      sink.flush();
    }
  } catch (error) {
    reader.cancel().catch(() => {});
    throw error;
  }
}

/** Reads a reply that has one JSON value on each line. */
export function readLines<Line>(response: Response, sink: ReplySink, onLine: (line: Line) => void): Promise<void> {
  let rest = "";
  return readStream(response, sink, (text) => {
    const lines = text.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    if (rest.length > MAX_LINE_CHARS) throw brokenStream("the stream sent an endless line");
    for (const line of lines) if (line.trim()) onLine(parseJson<Line>(line));
  });
}

/** Reads server-sent events whose data is JSON. */
export async function readEvents<Event>(
  response: Response,
  sink: ReplySink,
  onEvent: (event: Event) => void,
): Promise<void> {
  /** All that has arrived, until there is an event. */
  let start = "" as string | undefined;
  const parser = createParser({
    maxBufferSize: MAX_LINE_CHARS,
    onEvent({ data }) {
      start = undefined;
      const json = data.trim();
      if (json && json !== "[DONE]") onEvent(parseJson<Event>(json));
    },
    onError({ type }) {
      if (type === "max-buffer-size-exceeded") throw brokenStream("the stream sent an endless line");
    },
  });
  await readStream(response, sink, (text) => {
    if (start !== undefined && start.length < MB) start += text;
    parser.feed(text);
  });
  // Some services send an error as plain JSON, with the status 200.
  if (!start || !/^\s*[[{]/.test(start)) return;
  const [body] = [parseJson<{ error?: unknown; choices?: unknown }>(start)].flat();
  throw body?.choices ? brokenStream("the service does not stream its replies") : errorInStream(body?.error ?? body);
}

function parseJson<T>(json: string): T {
  try {
    return JSON.parse(json) as T;
  } catch {
    throw brokenStream("the reply broke off or is not in the provider's format");
  }
}
