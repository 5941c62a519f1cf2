import {
  type CallToolResult,
  Client,
  type ClientOptions,
  ProtocolError,
  type RequestOptions,
  SdkHttpError,
  SSEClientTransport,
  SseError,
  StreamableHTTPClientTransport,
  type Tool,
} from "@modelcontextprotocol/client";
import { MAX_TIMER_MS, within } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { VERSION } from "../../base/version.ts";
import { boundedFetch, briefly, Timeout, withDeadline } from "../outbound.ts";
import type { Processes } from "../shell/processes.ts";
import { OutputFolder } from "./playwright.ts";
import type { McpServerSpec } from "./spec.ts";
import { StdioTransport } from "./stdio.ts";

const PING_MS = 2000;
const GOODBYE_MS = 1000;

const CLIENT_OPTIONS: ClientOptions = {
  // The SDK would log to the console, which belongs to the terminal UI.
  logger: {},
  listMaxPages: 1000,
  // A model reads the result, so one that strays from the tool's output schema is still worth having.
  jsonSchemaValidator: {
    getValidator: () => (data) => ({ valid: true, data: data as never, errorMessage: undefined }),
  },
};

const NO_TOKEN = "; check its headers in mcp_servers.json. If it wants OAuth, put an access token in an " +
  'Authorization header, or sign in through a bridge: {"command": "npx", "args": ["-y", "mcp-remote", "<its url>"]}';

/** How to open a connection: the handshake of the older protocols or of 2026-07-28, or the older HTTP+SSE transport. */
type Dialect = "legacy" | "auto" | "sse";

const statusOf = (error: unknown): number | undefined =>
  error instanceof SdkHttpError ? error.status : error instanceof SseError ? error.code : undefined;

/** What a server says of itself. */
export interface Listing {
  tools: Tool[];
  instructions?: string;
}

/** The server no longer knows the session, and has not run the request. */
export class SessionExpired extends UserError {}

/** One life of one server: a child process, or an HTTP session. Every failure is a `UserError` with the reason. */
export class Connection {
  /** False once it is of no more use, so that the next call starts another. */
  isAlive = true;
  /** Settles when the handshake has. */
  readonly ready: Promise<void>;
  #client!: Client;
  #transport!: StdioTransport | StreamableHTTPClientTransport | SSEClientTransport;
  #output?: OutputFolder;
  #closing?: Promise<void>;

  constructor(private spec: McpServerSpec, private processes: Processes) {
    const limit = { ms: spec.initTimeoutMs, setting: "init_timeout_ms" };
    this.ready = withDeadline(limit, (signal) => this.#handshake(signal)).catch(async (error) => {
      await this.close();
      throw this.#explain(error);
    });
  }

  async list(signal: AbortSignal): Promise<Listing> {
    const { tools } = await this.#request(signal, (options) => this.#client.listTools(undefined, options));
    return { tools, instructions: this.#client.getInstructions() };
  }

  /** Each report of progress gives the call its time again, up to `max_call_ms` in all. */
  call(name: string, args: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult> {
    return withDeadline(
      { ms: this.spec.maxCallMs, setting: "max_call_ms", signal },
      (signal) =>
        this.#request(
          signal,
          (options, onprogress) => this.#client.callTool({ name, arguments: args }, { ...options, onprogress }),
        ),
    );
  }

  close(): Promise<void> {
    this.isAlive = false;
    return this.#closing ??= this.#disconnect().finally(() => this.#output?.remove());
  }

  async #disconnect(): Promise<void> {
    const transport = this.#transport;
    if (transport instanceof StreamableHTTPClientTransport) {
      await within(GOODBYE_MS, transport.terminateSession().catch(() => {}));
    }
    await transport?.close();
  }

  async #handshake(signal: AbortSignal): Promise<void> {
    const { launch } = this.spec;
    const type = "url" in launch ? launch.type : "stdio";
    // `initialize` comes first: older servers hang or exit on the probe that protocol 2026-07-28 opens with.
    await this.#connect(type === "sse" ? "sse" : "legacy", signal).catch(async (error) => {
      const status = statusOf(error);
      const wasRefused = error instanceof ProtocolError || status === 400;
      // The protocol's way to tell the two HTTP transports apart, which also forgives a wrong `type`.
      const isOtherTransport = status === 404 || status === 405;
      if (!wasRefused && !isOtherTransport) throw error;
      await this.#disconnect();
      if (!this.isAlive) throw error;
      if (wasRefused) return this.#connect("auto", signal);
      await this.#connect(type === "sse" ? "legacy" : "sse", signal).catch(() => Promise.reject(error));
    });
    this.#client.onclose = () => this.isAlive = false;
    // A call whose answer breaks off would otherwise wait out its whole time limit.
    this.#client.onerror = async (error) => {
      const hasBrokenOff = error.message.startsWith("SSE stream disconnected") && !await this.#answersPing();
      // An HTTP+SSE session is its one stream.
      if (hasBrokenOff || error instanceof SseError) await this.close();
    };
  }

  #connect(dialect: Dialect, signal: AbortSignal): Promise<void> {
    const { launch, isBrowser } = this.spec;
    if ("command" in launch) {
      if (isBrowser) this.#output ??= new OutputFolder(launch);
      this.#transport = new StdioTransport(this.processes, { ...launch, env: { ...this.#output?.env, ...launch.env } });
    } else {
      const Transport = dialect === "sse" ? SSEClientTransport : StreamableHTTPClientTransport;
      const options = { requestInit: { headers: launch.headers }, fetch: boundedFetch };
      this.#transport = new Transport(new URL(launch.url), options);
    }
    this.#client = new Client({ name: "arbiter", version: VERSION }, {
      ...CLIENT_OPTIONS,
      versionNegotiation: { mode: dialect === "auto" ? "auto" : "legacy" },
    });
    return this.#client.connect(this.#transport, { signal, timeout: MAX_TIMER_MS });
  }

  async #request<T>(
    signal: AbortSignal,
    send: (options: RequestOptions, restart: () => void) => Promise<T>,
  ): Promise<T> {
    const limit = { ms: this.spec.callTimeoutMs, setting: "call_timeout_ms", signal };
    try {
      return await withDeadline(limit, (signal, restart) => send({ signal, timeout: MAX_TIMER_MS }, restart));
    } catch (error) {
      signal.throwIfAborted();
      const transport = this.#transport;
      const hadSession = transport instanceof StreamableHTTPClientTransport && transport.sessionId;
      // The protocol says 404 for an unknown session; servers modelled on the SDK's examples say 400.
      const isExpired = hadSession && error instanceof SdkHttpError &&
        (error.status === 404 || (error.status === 400 && /session/i.test(error.message)));
      if (isExpired || (error instanceof Timeout && !await this.#answersPing())) await this.close();
      throw isExpired ? new SessionExpired("the session has expired") : this.#explain(error);
    }
  }

  /** Tells a slow tool from a server that hangs. A refusal is an answer too. */
  #answersPing(): Promise<boolean> {
    if (this.#client.getProtocolEra() === "modern") return Promise.resolve(true);
    return this.#client.ping({ timeout: PING_MS }).then(() => true, (error) => error instanceof ProtocolError);
  }

  #explain(error: unknown): UserError {
    const transport = this.#transport;
    const status = statusOf(error);
    if (status) {
      const hint = status === 401 || status === 403 ? NO_TOKEN : "";
      return new UserError(`HTTP ${status}: ${briefly(error).replace("Error POSTing to endpoint: ", "")}${hint}`);
    }
    if (error instanceof ProtocolError || !(transport instanceof StdioTransport)) return new UserError(briefly(error));
    const { ending, stderrTail } = transport;
    return new UserError(`${ending ?? briefly(error)}${stderrTail && `; its stderr ends:\n${stderrTail}`}`);
  }
}
