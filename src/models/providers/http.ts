import { type ModelError, refusal } from "../errors.ts";

interface SdkRequest {
  path: string;
  body: unknown;
  headers?: Record<string, string>;
  signal: AbortSignal;
}

/** The part of both SDKs' clients that knows a request's address, credentials and version. */
interface SdkClient {
  buildRequest(request: SdkRequest & { method: "post" }): Promise<{ url: string; req: RequestInit }>;
}

/** The error for a response whose status is not 2xx, and whose body was `text`. */
export function refusalOf({ status, headers }: Response, text: string): ModelError {
  try {
    return refusal(status, JSON.parse(text), headers);
  } catch {
    return refusal(status, text, headers);
  }
}

/**
 * Sends a request that an SDK has built. Its own way of sending adds retries and a time limit, which we have already,
 * and a timer, which would load Node's timers before a process's first call.
 */
export async function post(client: SdkClient, request: SdkRequest): Promise<Response> {
  // Given an object, the SDKs first ask whether it is a Blob or a form, which makes Deno load those.
  const json = {
    body: JSON.stringify(request.body),
    headers: { ...request.headers, "content-type": "application/json" },
  };
  const { url, req } = await client.buildRequest({ ...request, ...json, method: "post" });
  const response = await fetch(url, req);
  if (!response.ok) throw refusalOf(response, await response.text());
  return response;
}
