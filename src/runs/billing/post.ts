// One call to the billing service. It uses `node:http`, because `fetch` has no separate limit for connecting.
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { abortable } from "../../base/async.ts";
import { KB } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";

const CONNECT_MS = 3000;
const TIMEOUT_MS = 5000;
const MAX_REPLY_BYTES = 64 * KB;

export interface Reply {
  status: number;
  /** Absent if the body is not a JSON object, or is too long. */
  json?: Record<string, unknown>;
}

async function readReply(response: IncomingMessage): Promise<Reply> {
  const status = response.statusCode!;
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of response) {
    if ((size += chunk.length) > MAX_REPLY_BYTES) return { status };
    chunks.push(chunk);
  }
  const json: unknown = await new Response(new Blob(chunks)).json().catch(() => undefined);
  return { status, json: isObject(json) ? json : undefined };
}

function send(url: URL, body: string, signal: AbortSignal): Promise<IncomingMessage> {
  const isSecure = url.protocol === "https:";
  const options = { method: "POST", headers: { "content-type": "application/json" }, signal };
  return new Promise((resolve, reject) => {
    const request = (isSecure ? https : http).request(url, options, resolve);
    const timer = setTimeout(() => request.destroy(new Error("timed out while connecting")), CONNECT_MS);
    const stopTimer = (): void => clearTimeout(timer);
    request.on("close", stopTimer).on("socket", (socket) => {
      if (request.reusedSocket) stopTimer();
      else socket.once(isSecure ? "secureConnect" : "connect", stopTimer);
    });
    request.on("error", (error: NodeJS.ErrnoException) => {
      // The service may close a kept connection just as it is used again, and that is no outage.
      if (request.reusedSocket && /^(ECONNRESET|EPIPE)$/.test(error.code ?? "")) resolve(send(url, body, signal));
      else reject(error);
    });
    request.end(body);
  });
}

/** Throws if the service cannot be reached in time. No error holds the address's path, which may be a secret. */
export async function postJson(url: string, body: string): Promise<Reply> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(new Error("timed out")), TIMEOUT_MS);
  try {
    return await abortable(send(new URL(url), body, abort.signal).then(readReply), abort.signal);
  } finally {
    clearTimeout(timer);
  }
}
