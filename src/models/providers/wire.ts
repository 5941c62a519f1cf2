import { MB } from "../../base/text.ts";
import { brokenStream } from "../errors.ts";
import type { ReplySink } from "../types.ts";

const MAX_LINE_CHARS = 16 * MB;

/**
 * Reads a streamed reply line by line; `onLine` returns the text that a line carries. The text of all lines in one
 * network read goes to the sink as a single delta, which is far cheaper than the SDKs' one promise per token.
 */
export async function readLines(response: Response, sink: ReplySink, onLine: (line: string) => string): Promise<void> {
  if (!response.body) return;
  const reader = response.body.getReader({ mode: "byob" });
  let buffer = new ArrayBuffer(8192);
  const decoder = new TextDecoder();
  let rest = "";
  try {
    for (let ended = false; !ended;) {
      const { value, done } = await reader.read(new Uint8Array(buffer));
      if (value) buffer = value.buffer;
      ended = done;
      sink.alive();
      const lines = (done ? "\n" : decoder.decode(value, { stream: true })).split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      if (rest.length > MAX_LINE_CHARS) throw brokenStream("the stream sent an endless line");
      let text = "";
      for (const line of lines) text += onLine(line);
      if (text) sink.text(text);
    }
  } catch (error) {
    reader.cancel().catch(() => {});
    throw error;
  }
}

/** Reads server-sent events whose data is JSON; `onEvent` returns the text that an event carries. */
export async function readEvents<Event>(
  response: Response,
  sink: ReplySink,
  onEvent: (event: Event) => string,
): Promise<void> {
  let data = "";
  const onLine = (line: string): string => {
    if (line.startsWith("data:")) data += line.slice(5);
    if (line && line !== "\r") return "";
    const json = data.trim();
    data = "";
    return json && json !== "[DONE]" ? onEvent(parseJson<Event>(json)) : "";
  };
  await readLines(response, sink, onLine);
  // Some services end without the blank line that closes the last event.
  const last = onLine("");
  if (last) sink.text(last);
}

export function parseJson<T>(json: string): T {
  try {
    return JSON.parse(json) as T;
  } catch {
    throw brokenStream("the reply broke off or is not in the provider's format");
  }
}
