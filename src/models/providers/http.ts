import { type ModelError, refusal } from "../errors.ts";

interface SdkRequest {
  method: "post";
  path: string;
  body: object;
  headers?: Record<string, string>;
  signal: AbortSignal;
}

/** The part of both SDKs' clients that knows a request's address, credentials, version and encoding. */
interface SdkClient {
  buildRequest(request: SdkRequest): Promise<{ url: string; req: RequestInit }>;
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
export async function post(client: SdkClient, request: Omit<SdkRequest, "method">): Promise<Response> {
  const { url, req } = await client.buildRequest({ ...request, method: "post" });
  const response = await fetch(url, req);
  if (!response.ok) throw refusalOf(response, await response.text());
  return response;
}
