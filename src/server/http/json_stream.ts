import { sleep } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { MB, toUtf8 } from "../../base/text.ts";

/** An answer up to this long is sent whole, so that a failure on the way can still be an error status. */
const CHUNK_CHARS = MB;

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

/** A JSON object of any length in bounded memory: each page is read only when the client is ready for it. */
export async function jsonStream(fields: Record<string, Field>, log: Log): Promise<Response> {
  const headers = { "Content-Type": "application/json" };
  const chunks = chunksOf(fields);
  const opening = (await chunks.next()).value!;
  if (opening.length < CHUNK_CHARS) return new Response(opening, { headers });
  const body = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(toUtf8(opening)),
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
  return new Response(body, { headers });
}
