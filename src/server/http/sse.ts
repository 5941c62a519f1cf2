import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { KB, MB, toUtf8 } from "../../base/text.ts";
import { RateLimited } from "../../runs/admission/limits.ts";
import type { LoggedEvent } from "../../store/runs/events.ts";

export const EVENT_STREAM = "text/event-stream";

const HEARTBEAT_SECONDS = 15;
/** Past this, for all of a tenant's followers, a stream ends rather than hold more than a socket takes at once. */
const MAX_UNSENT_BYTES = 32 * MB;
const SOCKET_BYTES = 16 * KB;
const HEADERS = { "Content-Type": EVENT_STREAM, "Cache-Control": "no-cache", "X-Accel-Buffering": "no" };

export function runFrames(events: readonly LoggedEvent[]): string {
  let frames = "";
  for (const { seq, type, data } of events) frames += `id: ${seq}\nevent: ${type}\ndata: ${data}\n\n`;
  return frames;
}

/** A stream's place under a limit. `take` is called at each read, and `free` may be repeated. */
interface Place {
  take(): void;
  free(): void;
  /** Whether this many bytes may wait for the client, in place of those that it was last sent. */
  hold(bytes: number): boolean;
}

/** One tenant's followers, each with the bytes that its client has yet to take. */
interface Followers {
  streams: Map<object, number>;
  unsent: number;
}

/** The server's open event streams. One timer serves the heartbeats of all. */
export class EventStreams {
  /** The streams whose clients are waiting for more, each with the second at which it last sent. */
  #waiting = new Map<ReadableStreamDefaultController<Uint8Array>, number>();
  #followers = new Map<number, Followers>();
  #seconds = 0;
  #timer: ReturnType<typeof setInterval>;

  /** `maxFollowers` is for each tenant, and 0 is no limit. */
  constructor(private log: Log, private maxFollowers: number, secondMs = 1000) {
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
  respond<Item>(source: AsyncIterator<Item>, format: (item: Item) => string, place?: Place): Response {
    let own: ReadableStreamDefaultController<Uint8Array>;
    const body = new ReadableStream<Uint8Array>({
      start: (controller) => void (own = controller),
      pull: async () => {
        place?.take();
        this.#waiting.set(own, this.#seconds);
        let text = "";
        try {
          while (!text) {
            const next = await source.next();
            if (next.done) break;
            text = format(next.value);
          }
        } catch (error) {
          this.log.error("stream_failed", { error: messageOf(error) });
        }
        if (!this.#waiting.delete(own)) return;
        const bytes = toUtf8(text);
        if (text && place?.hold(bytes.length) !== false) return own.enqueue(bytes);
        place?.free();
        if (text) source.return?.().catch(() => {});
        own.close();
      },
      cancel: () => {
        place?.free();
        this.#waiting.delete(own);
        source.return?.().catch(() => {});
      },
    }, { highWaterMark: 0 });
    return new Response(body, { headers: HEADERS });
  }

  /** As `respond`, for a stream that starts no run, and so has passed none of its tenant's other limits. */
  follow<Item>(tenantId: number, source: AsyncIterator<Item>, format: (item: Item) => string): Response {
    const { maxFollowers: most } = this;
    if (most && (this.#followers.get(tenantId)?.streams.size ?? 0) >= most) {
      const message = `this tenant has ${most} open streams that follow runs or notifications; close one first`;
      throw new RateLimited("follower_limit", 1, message);
    }
    // The place is taken at the first read, since a body that is never read, as for HEAD, is never cancelled either.
    const hold = (bytes: number): boolean => {
      const own = this.#followers.get(tenantId) ?? { streams: new Map<object, number>(), unsent: 0 };
      const others = own.unsent - (own.streams.get(source) ?? 0);
      if (bytes > SOCKET_BYTES && others > MAX_UNSENT_BYTES) return false;
      own.streams.set(source, bytes);
      own.unsent = others + bytes;
      this.#followers.set(tenantId, own);
      return true;
    };
    const free = (): void => {
      hold(0);
      const { streams } = this.#followers.get(tenantId)!;
      streams.delete(source);
      if (!streams.size) this.#followers.delete(tenantId);
    };
    return this.respond(source, format, { take: () => hold(0), free, hold });
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
