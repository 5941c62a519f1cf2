import { within, yieldToOthers } from "../../../base/async.ts";
import { formatBytes, KB, MB } from "../../../base/text.ts";
import type { Env } from "../../../config/env.ts";
import { isObject } from "../../../config/validate.ts";
import { RateLimited } from "../../../runs/admission/limits.ts";
import type { StorageQuota } from "../../../runs/admission/storage_quota.ts";
import type { Turns } from "../../../runs/admission/turns.ts";
import type { Tenant } from "../../../store/tenants/tenants.ts";
import { HttpError } from "../errors.ts";
import { FairPool } from "../fair_pool.ts";
import { JsonShape } from "./json_shape.ts";

const MAX_BODY_BYTES = 16 * MB;
/** Bodies up to this size have a pool of their own, so that large uploads never keep them waiting. */
const SMALL_BYTES = 128 * KB;
/** A body that is slower than this for long has stalled too. */
const MIN_BYTES_PER_MS = 16;

/** Bodies that stop, steer or settle something, and so are taken when storage is full. A2A checks when it starts a run. */
const STORES_NOTHING = /^\/v1\/(approvals|a2a)\/|\/(cancel|steer|invalidate)$/;
const STATE_FIELDS = ["status", "archived", "position"];

const changesOnlyState = (method: string, json: unknown): boolean =>
  method === "PATCH" && isObject(json) && Object.keys(json).every((field) => STATE_FIELDS.includes(field));

const tooLarge = (): HttpError => new HttpError(413, `the body is over the limit of ${formatBytes(MAX_BODY_BYTES)}`);
const refusal = (): Error => new RateLimited("upload_limit", 1, "too many request bodies are being sent at once");
const unreadable = (): HttpError => new HttpError(400, "the body is incomplete or not UTF-8");

const lenient = new TextDecoder();
const strict = new TextDecoder("utf-8", { fatal: true });

function decode(bytes: Uint8Array): string {
  try {
    // The strict decoder is several times slower, and only a replacement character can stand for a fault.
    const text = lenient.decode(bytes);
    return text.includes("\uFFFD") ? strict.decode(bytes) : text;
  } catch {
    throw unreadable();
  }
}

function parse(text: string): unknown {
  try {
    return /\S/.test(text) ? JSON.parse(text) : {};
  } catch {
    throw new HttpError(400, "the body is not valid JSON");
  }
}

/** Reads request bodies within bounds on memory, on time and on what each tenant may store. */
export class Bodies {
  #small = new FairPool({ total: 64 * MB, perOwner: 4 * MB, waiting: 2000, refusal });
  #large = new FairPool({ total: 8 * MAX_BODY_BYTES, perOwner: MAX_BODY_BYTES, waiting: 256, refusal });
  /** For each tenant with large bodies, the time until which they keep their place in the pool. */
  #pacedUntil = new Map<number, number>();
  #stallMs: number;
  /** How long a body of the largest size keeps its place after it has been read, while other tenants are active. */
  #pauseMs: number;

  constructor(env: Env, private storage: StorageQuota, private turns: Turns) {
    this.#stallMs = env.number("ARBITER_BODY_IDLE_SECONDS", 20, { min: 0.1, max: 3600 }) * 1000;
    this.#pauseMs = env.number("ARBITER_BODY_PAUSE_SECONDS", 16, { max: 60 }) * 1000;
  }

  /**
   * A request's body as JSON, whatever its `Content-Type`. An empty body is `{}`. The admin is no tenant.
   * `handled` resolves when the request's handler has ended.
   */
  async read(request: Request, path: string, tenant: Tenant | undefined, handled: Promise<void>): Promise<unknown> {
    const owner = tenant?.id ?? 0;
    const declared = request.headers.has("transfer-encoding")
      ? NaN
      : Number(request.headers.get("content-length") ?? NaN);
    if (declared > MAX_BODY_BYTES) throw tooLarge();
    const bytes = declared <= SMALL_BYTES
      ? await this.#readSmall(request, owner, declared)
      : await this.#readInChunks(request, owner, declared);
    const text = decode(bytes);
    if (bytes.length > MB) await (this.turns.rest(owner, bytes.length) ?? yieldToOthers());
    const json = parse(text);
    if (bytes.length > MB) await (this.turns.rest(owner, bytes.length) ?? yieldToOthers());
    if (!tenant) return json;
    if (!STORES_NOTHING.test(path) && !changesOnlyState(request.method, json)) {
      await this.storage.admit(tenant, bytes.length, handled);
    }
    await this.turns.take(tenant.id);
    return json;
  }

  async #inTime<T>(ms: number, reading: Promise<T>): Promise<T> {
    const read = await within(Math.max(ms, 1), reading.catch(() => Promise.reject(unreadable())));
    if (read) return read;
    throw new HttpError(408, "the body stalled before it was complete", {}, { Connection: "close" });
  }

  async #readSmall(request: Request, owner: number, size: number): Promise<Uint8Array> {
    await this.#small.take(owner, size);
    try {
      const bytes = await this.#inTime(this.#stallMs + size / MIN_BYTES_PER_MS, request.bytes());
      new JsonShape().add(bytes);
      return bytes;
    } finally {
      this.#small.free(owner, size);
    }
  }

  /** A body of unknown length counts as small until it is not, and then as the largest. */
  async #readInChunks(request: Request, owner: number, declared: number): Promise<Uint8Array> {
    const reader = request.body?.getReader();
    if (!reader) return new Uint8Array();
    const shape = new JsonShape();
    const held = { small: 0, large: 0 };
    let buffer = new Uint8Array();
    let size = 0;
    let deadline = 0;
    const makeRoom = async (needed: number): Promise<void> => {
      const isSmall = needed <= SMALL_BYTES;
      const bytes = isSmall ? SMALL_BYTES : declared || MAX_BODY_BYTES;
      await (isSmall ? this.#small : this.#large).take(owner, bytes);
      held[isSmall ? "small" : "large"] = bytes;
      const earlier = buffer.subarray(0, size);
      buffer = new Uint8Array(bytes);
      buffer.set(earlier);
      deadline = performance.now() + this.#stallMs;
    };
    try {
      await makeRoom(declared || 0);
      while (true) {
        const { value: chunk } = await this.#inTime(
          Math.min(this.#stallMs, deadline - performance.now()),
          reader.read(),
        );
        if (!chunk) break;
        if (size + chunk.length > (declared || MAX_BODY_BYTES)) throw tooLarge();
        if (size + chunk.length > buffer.length) await makeRoom(size + chunk.length);
        shape.add(chunk);
        buffer.set(chunk, size);
        size += chunk.length;
        deadline += chunk.length / MIN_BYTES_PER_MS;
        // A fast sender's next chunk is always there, so reading alone lets no one else in.
        if (held.large && this.turns.isShared) await yieldToOthers();
      }
      // Before its place is freed, so that bodies cannot pile up behind their rests.
      await this.turns.rest(owner, size);
      return buffer.subarray(0, size);
    } finally {
      if (held.small) this.#small.free(owner, held.small);
      if (held.large) this.#freeAtPace(owner, held.large, size);
    }
  }

  /** Storing a body stalls others for a time that grows with its size, so the larger it is the rarer it must be. */
  #freeAtPace(owner: number, held: number, used: number): void {
    if (!this.#pauseMs || !this.turns.isShared) return this.#large.free(owner, held);
    const now = performance.now();
    const until = Math.max(now, this.#pacedUntil.get(owner) ?? 0) + this.#pauseMs * (used / MAX_BODY_BYTES) ** 2;
    this.#pacedUntil.set(owner, until);
    this.#large.free(owner, held - used);
    Deno.unrefTimer(setTimeout(() => {
      if (this.#pacedUntil.get(owner) === until) this.#pacedUntil.delete(owner);
      this.#large.free(owner, used);
    }, until - now));
  }
}
