import { createContext } from "preact";
import { useContext } from "preact/hooks";

export type Query = Record<string, string | number | undefined>;

/** `status` is 0 when the server did not answer. */
export class ApiError extends Error {
  constructor(readonly status: number, message: string, readonly retryAfterSeconds = 0) {
    super(message);
  }

  /** The same request may well succeed later. */
  get isPassing(): boolean {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

export function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}` : path;
}

async function refusal(response: Response): Promise<ApiError> {
  const { error } = await response.json().catch(() => ({}));
  const said = typeof error === "string" ? error : `The server answered ${response.status}.`;
  const seconds = Number(response.headers.get("retry-after")) || 0;
  const message = response.status === 429 ? `Too many requests: ${said}. Try again in ${seconds || 1} s.` : said;
  return new ApiError(response.status, message, seconds);
}

/** The public API under one token. Paths are relative to the page, so a proxy may put both under a prefix. */
export class Api {
  /** How far the server's clock is ahead of this machine's. */
  #skewMs = 0;

  constructor(private token: string, private onRejected?: (error: ApiError) => void) {}

  /** Epoch milliseconds by the server's clock. */
  now(): number {
    return Date.now() + this.#skewMs;
  }

  /** Throws an `ApiError` unless the answer is a success. */
  async fetch(method: string, path: string, body?: unknown, init: RequestInit = {}): Promise<Response> {
    const response = await fetch(`v1/${path}`, {
      ...init,
      method,
      headers: { Authorization: `Bearer ${this.token}`, "Content-Type": "application/json", ...init.headers },
      body: body === undefined ? undefined : JSON.stringify(body),
      cache: "no-store",
    }).catch(() => Promise.reject(new ApiError(0, "The server cannot be reached.")));
    // The header has whole seconds, so a small difference means nothing.
    const skewMs = Date.parse(response.headers.get("date") ?? "") + 500 - Date.now();
    this.#skewMs = Math.abs(skewMs) > 3000 ? skewMs : 0;
    if (response.ok) return response;
    const error = await refusal(response);
    if (error.status === 401) this.onRejected?.(error);
    throw error;
  }

  async send<T>(method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE", path: string, body?: unknown): Promise<T> {
    const response = await this.fetch(method, path, body);
    return response.json().catch(() => Promise.reject(new ApiError(0, "The server's answer broke off.")));
  }

  get<T>(path: string, query?: Query): Promise<T> {
    return this.send("GET", withQuery(path, query));
  }

  /** The array `field` of an answer. */
  async list<Row>(path: string, field: string, query?: Query): Promise<Row[]> {
    return (await this.get<Record<string, Row[]>>(path, query))[field];
  }
}

export const ApiContext = createContext(new Api(""));
export const useApi = (): Api => useContext(ApiContext);
