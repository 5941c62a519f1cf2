import type { Env } from "../../config/env.ts";

const FIXED = Object.entries({
  "Access-Control-Allow-Methods": "GET, POST, PUT, PATCH, DELETE, OPTIONS",
  "Access-Control-Allow-Headers":
    "Authorization, Content-Type, Accept, Idempotency-Key, If-None-Match, Last-Event-ID, A2A-Version",
  "Access-Control-Expose-Headers": "ETag, Retry-After",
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
    return response;
  };
}
