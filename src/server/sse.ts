import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { toUtf8 } from "../base/text.ts";
import type { LoggedEvent } from "../store/run_events.ts";

export const EVENT_STREAM = "text/event-stream";

const HEARTBEAT_SECONDS = 15;
const HEADERS = { "Content-Type": EVENT_STREAM, "Cache-Control": "no-cache", "X-Accel-Buffering": "no" };

export function runFrames(events: readonly LoggedEvent[]): string {
  let frames = "";
  for (const { seq, type, data } of events) frames += `id: ${seq}\nevent: ${type}\ndata: ${data}\n\n`;
  return frames;
}

/** The server's open event streams. One timer serves the heartbeats of all. */
export class EventStreams {
  /** The streams whose clients are waiting for more, each with the second at which it last sent. */
  #waiting = new Map<ReadableStreamDefaultController<Uint8Array>, number>();
  #seconds = 0;
  #timer: ReturnType<typeof setInterval>;

  constructor(private log: Log, secondMs = 1000) {
    this.#timer = setInterval(() => this.#beat(), secondMs);
  }

  #beat(): void {
    this.#seconds++;
    for (const [controller, since] of this.#waiting) {
      if (this.#seconds - since <= HEARTBEAT_SECONDS || controller.desiredSize! < 0) continue;
      controller.enqueue(toUtf8(": heartbeat\n\n"));
      this.#waiting.set(controller, this.#seconds - 1);
    }
  }

  /**
   * Streams `format(item)` for each item, taking the next only when the client is ready for it. When the client
   * leaves, `source.return()` is called.
   */
  respond<Item>(source: AsyncIterator<Item>, format: (item: Item) => string): Response {
    let own: ReadableStreamDefaultController<Uint8Array>;
    const body = new ReadableStream<Uint8Array>({
      start: (controller) => void (own = controller),
      pull: async () => {
        this.#waiting.set(own, this.#seconds);
        let text = "";
        try {
          for (let next; !text && !(next = await source.next()).done;) text = format(next.value);
        } catch (error) {
          this.log.error("stream_failed", { error: messageOf(error) });
        }
        if (!this.#waiting.delete(own)) return;
        if (text) own.enqueue(toUtf8(text));
        else own.close();
      },
      cancel: () => {
        this.#waiting.delete(own);
        source.return?.().catch(() => {});
      },
    }, { highWaterMark: 0 });
    return new Response(body, { headers: HEADERS });
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
