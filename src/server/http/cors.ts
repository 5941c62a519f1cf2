import type { Env } from "../../config/env.ts";

const ALLOWED_HEADERS =
  "Authorization, Content-Type, Accept, Idempotency-Key, If-None-Match, Last-Event-ID, A2A-Version";

const FIXED = Object.entries({
  "Access-Control-Allow-Methods": "GET, POST, PUT, PATCH, DELETE, OPTIONS",
  "Access-Control-Allow-Headers": ALLOWED_HEADERS,
  "Access-Control-Expose-Headers": "ETag, Retry-After, X-Request-Id, X-Should-Retry",
  "Access-Control-Max-Age": "86400",
});

/** Returns the function that adds the CORS headers to a response. */
export function cors(env: Env): (request: Request, response: Response) => Response {
  const origins = env.list("ARBITER_CORS_ORIGINS").map((origin) => origin.replace(/\/$/, "").toLowerCase());
  const isOpen = !origins.length || origins.includes("*");
  return (request, response) => {
    const { headers } = response;
    const origin = isOpen ? "*" : request.headers.get("origin") ?? "";
    if (isOpen || origins.includes(origin)) headers.set("Access-Control-Allow-Origin", origin);
    if (!isOpen) headers.append("Vary", "Origin");
    for (const [name, value] of FIXED) headers.set(name, value);
    if (request.method !== "OPTIONS") return response;
    // Clients add headers of their own, such as X-Stainless-Lang and traceparent. With no cookies, none grants anything.
    const asked = request.headers.get("access-control-request-headers");
    if (asked) headers.append("Access-Control-Allow-Headers", asked);
    headers.append("Vary", "Access-Control-Request-Headers");
    return response;
  };
}
