import { JsonTraceSerializer, ProtobufTraceSerializer } from "@opentelemetry/otlp-transformer";
import { sleep, within } from "../../../base/async.ts";
import { messageOf } from "../../../base/errors.ts";
import { plural } from "../../../base/text.ts";
import type { ExportSettings } from "./settings.ts";

export type OtlpSpan = Parameters<typeof JsonTraceSerializer.serializeRequest>[0][number];

const CLOSE_MS = 1500;
const RETRY_WAITS_MS = [500, 2000];
/** The answers after which OTLP lets a client try again. */
const RETRYABLE = [429, 502, 503, 504];
const WARNING_GAP_MS = 60_000;

/** Sends spans in batches, one request at a time. What a full queue or a failing collector cannot take is dropped. */
export class Exporter {
  #queue: OtlpSpan[] = [];
  #timer?: ReturnType<typeof setTimeout>;
  #sending?: Promise<void>;
  /** Aborted when closing begins, which ends the waits between tries, and when its time is up. */
  #closing = new AbortController();
  #closed = new AbortController();
  #lost = 0;
  #lastWarning = -Infinity;

  constructor(private settings: ExportSettings, private warn: (text: string) => void) {}

  add(span: OtlpSpan): void {
    const { maxQueue, maxBatch, delayMs } = this.settings;
    if (this.#closed.signal.aborted) return;
    if (this.#queue.length >= maxQueue) return this.#lose(1, "it is too slow, and the queue is full");
    if (this.#queue.push(span) >= Math.min(maxBatch, maxQueue)) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), delayMs);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await within(CLOSE_MS, this.#flush());
    this.#closed.abort(new Error("it did not answer before the exit"));
    await this.#flush();
    this.settings.client?.close();
  }

  #flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return this.#sending ??= this.#drain().finally(() => this.#sending = undefined);
  }

  async #drain(): Promise<void> {
    while (this.#queue.length) {
      const batch = this.#queue.splice(0, this.settings.maxBatch);
      await this.#send(batch).catch((error) => this.#lose(batch.length, messageOf(error.cause ?? error)));
    }
  }

  async #send(batch: OtlpSpan[]): Promise<void> {
    const { url, isJson, isGzip, client, timeoutMs } = this.settings;
    this.#closed.signal.throwIfAborted();
    const headers = new Headers(this.settings.headers);
    headers.set("Content-Type", isJson ? "application/json" : "application/x-protobuf");
    let body = (isJson ? JsonTraceSerializer : ProtobufTraceSerializer).serializeRequest(batch)!.slice();
    if (isGzip) {
      headers.set("Content-Encoding", "gzip");
      body = await new Response(new Response(body).body!.pipeThrough(new CompressionStream("gzip"))).bytes();
    }
    const signal = AbortSignal.any([this.#closed.signal, AbortSignal.timeout(timeoutMs)]);
    for (let tries = 0;; tries++) {
      const isLast = tries === RETRY_WAITS_MS.length || this.#closing.signal.aborted;
      // A redirect would carry the headers to another host.
      const response = await fetch(url, { method: "POST", headers, body, client, signal, redirect: "manual" })
        .catch((error) => isLast || signal.aborted ? Promise.reject(error) : undefined);
      await response?.body?.cancel();
      if (response?.ok) return;
      if (response && (isLast || !RETRYABLE.includes(response.status))) {
        throw new Error(`it answered ${response.status}`);
      }
      const waitMs = Number(response?.headers.get("retry-after")) * 1000 || RETRY_WAITS_MS[tries];
      await sleep(Math.min(waitMs, timeoutMs), this.#closing.signal).catch(() => {});
    }
  }

  #lose(spans: number, reason: string): void {
    this.#lost += spans;
    if (performance.now() < this.#lastWarning + WARNING_GAP_MS) return;
    const { origin } = new URL(this.settings.url);
    // The runtime's own message may hold the whole address, with a key in it.
    const cause = reason.replace(/https?:\/\/[^\s)]+/g, origin);
    this.warn(`${plural(this.#lost, "span")} did not reach the collector at ${origin}: ${cause}`);
    this.#lost = 0;
    this.#lastWarning = performance.now();
  }
}
