import { createParser } from "eventsource-parser";
import { MB } from "../../base/text.ts";
import { brokenStream } from "../errors.ts";
import type { ReplySink } from "../types.ts";

const MAX_LINE_CHARS = 16 * MB;

/**
 * Reads a streamed reply; `onRead` returns the text that a network read carries. That goes to the sink as a single
 * delta, which is far cheaper than the SDKs' one promise per token.
 */
async function readStream(response: Response, sink: ReplySink, onRead: (read: string) => string): Promise<void> {
  if (!response.body) return;
  const reader = response.body.getReader({ mode: "byob" });
  let buffer = new ArrayBuffer(8192);
  const decoder = new TextDecoder();
  try {
    for (let ended = false; !ended;) {
      const { value, done } = await reader.read(new Uint8Array(buffer));
      if (value) buffer = value.buffer;
      ended = done;
      sink.alive();
      // Some services end without the line ends that close the last event.
      const text = onRead(done ? "\n\n" : decoder.decode(value, { stream: true }));
      if (text) sink.text(text);
    }
  } catch (error) {
    reader.cancel().catch(() => {});
    throw error;
  }
}

/** Reads a reply line by line; `onLine` returns the text that a line carries. */
export function readLines(response: Response, sink: ReplySink, onLine: (line: string) => string): Promise<void> {
  let rest = "";
  return readStream(response, sink, (read) => {
    const lines = read.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    if (rest.length > MAX_LINE_CHARS) throw brokenStream("the stream sent an endless line");
    return lines.map(onLine).join("");
  });
}

/** Reads server-sent events whose data is JSON; `onEvent` returns the text that an event carries. */
export function readEvents<Event>(
  response: Response,
  sink: ReplySink,
  onEvent: (event: Event) => string,
): Promise<void> {
  let text = "";
  const parser = createParser({
    maxBufferSize: MAX_LINE_CHARS,
    onEvent({ data }) {
      const json = data.trim();
      if (json && json !== "[DONE]") text += onEvent(parseJson<Event>(json));
    },
    onError({ type }) {
      if (type === "max-buffer-size-exceeded") throw brokenStream("the stream sent an endless line");
    },
  });
  return readStream(response, sink, (read) => {
    text = "";
    parser.feed(read);
    return text;
  });
}

export function parseJson<T>(json: string): T {
  try {
    return JSON.parse(json) as T;
  } catch {
    throw brokenStream("the reply broke off or is not in the provider's format");
  }
}
