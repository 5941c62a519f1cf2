import { sleep } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { KB, MB, toUtf8 } from "../../base/text.ts";

/** An answer up to this long is sent whole, so that a failure on the way can still be an error status. */
const CHUNK_CHARS = MB;
const LINES_CHUNK_CHARS = 128 * KB;

export const JSON_LINES = "application/x-ndjson";

/** A field of a long answer: a value, an array that comes a page at a time, or `COUNT`. */
export type Field = string | number | AsyncIterable<readonly object[]> | typeof COUNT;

/** Stands for the number of items in the array before it. */
export const COUNT = Symbol("count");

async function* chunksOf(fields: Record<string, Field>): AsyncGenerator<string, void> {
  let text = "{";
  let count = 0;
  for (const [i, [name, field]] of Object.entries(fields).entries()) {
    text += `${i ? "," : ""}"${name}":`;
    if (typeof field !== "object") {
      text += JSON.stringify(field === COUNT ? count : field);
      continue;
    }
    text += "[";
    count = 0;
    for await (const page of field) {
      for (const item of page) text += (count++ ? "," : "") + JSON.stringify(item);
      if (text.length < CHUNK_CHARS) continue;
      yield text;
      text = "";
    }
    text += "]";
  }
  yield `${text}}`;
}

/** Each chunk is made only when the client is ready for it. A failure breaks the connection, so none is mistaken for an end. */
function pulled(chunks: AsyncGenerator<string, void>, log: Log, opening?: string): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start: (controller) => opening && controller.enqueue(toUtf8(opening)),
    async pull(controller) {
      // SQLite never yields, so other requests are let in here.
      await sleep(1);
      const { value } = await chunks.next().catch((error) => {
        log.error("stream_failed", { error: messageOf(error) });
        throw error;
      });
      if (value) controller.enqueue(toUtf8(value));
      else controller.close();
    },
  }, { highWaterMark: 0 });
}

/** A JSON object of any length in bounded memory. */
export async function jsonStream(fields: Record<string, Field>, log: Log): Promise<Response> {
  const headers = { "Content-Type": "application/json" };
  const chunks = chunksOf(fields);
  const opening = (await chunks.next()).value!;
  return new Response(opening.length < CHUNK_CHARS ? opening : pulled(chunks, log, opening), { headers });
}

async function* linesOf(values: AsyncIterable<object>): AsyncGenerator<string, void> {
  let text = "";
  for await (const value of values) {
    text += `${JSON.stringify(value)}\n`;
    if (text.length < LINES_CHUNK_CHARS) continue;
    yield text;
    text = "";
  }
  yield text;
}

/** Any number of values as JSON Lines, in bounded memory. */
export function jsonLines(values: AsyncIterable<object>, log: Log): Response {
  return new Response(pulled(linesOf(values), log), { headers: { "Content-Type": JSON_LINES } });
}
