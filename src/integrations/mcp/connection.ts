import {
  type CallToolResult,
  Client,
  type ClientOptions,
  ProtocolError,
  type RequestOptions,
  SdkHttpError,
  StreamableHTTPClientTransport,
  type Tool,
} from "@modelcontextprotocol/client";
import { MAX_TIMER_MS, within } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { VERSION } from "../../base/version.ts";
import { boundedFetch, briefly, Timeout, withDeadline } from "../outbound.ts";
import type { Processes } from "../shell/processes.ts";
import type { McpServerSpec } from "./registry.ts";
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

/** The server no longer knows the session, and has not run the request. */
export class SessionExpired extends UserError {}

/** One life of one server: a child process, or an HTTP session. Every failure is a `UserError` with the reason. */
export class Connection {
  /** False once it is of no more use, so that the next call starts another. */
  isAlive = true;
  /** Settles when the handshake has. */
  readonly ready: Promise<void>;
  #client!: Client;
  #transport!: StdioTransport | StreamableHTTPClientTransport;
  #closing?: Promise<void>;

  constructor(private spec: McpServerSpec, private processes: Processes) {
    const limit = { ms: spec.initTimeoutMs, setting: "init_timeout_ms" };
    this.ready = withDeadline(limit, (signal) => this.#handshake(signal)).catch(async (error) => {
      await this.close();
      throw this.#explain(error);
    });
  }

  async tools(signal: AbortSignal): Promise<Tool[]> {
    return (await this.#request(signal, (options) => this.#client.listTools(undefined, options))).tools;
  }

  call(name: string, args: Record<string, unknown>, signal: AbortSignal): Promise<CallToolResult> {
    return this.#request(signal, (options) => this.#client.callTool({ name, arguments: args }, options));
  }

  close(): Promise<void> {
    this.isAlive = false;
    return this.#closing ??= this.#disconnect();
  }

  async #disconnect(): Promise<void> {
    const transport = this.#transport;
    if (transport instanceof StreamableHTTPClientTransport) {
      await within(GOODBYE_MS, transport.terminateSession().catch(() => {}));
    }
    await transport?.close();
  }

  /** `initialize` comes first: older servers hang or exit on the probe that protocol 2026-07-28 opens with. */
  async #handshake(signal: AbortSignal): Promise<void> {
    try {
      await this.#connect("legacy", signal);
    } catch (error) {
      const wasRefused = error instanceof ProtocolError || (error instanceof SdkHttpError && error.status === 400);
      if (!wasRefused) throw error;
      await this.#disconnect();
      if (!this.isAlive) throw error;
      await this.#connect("auto", signal);
    }
    this.#client.onclose = () => this.isAlive = false;
    // A call whose answer breaks off would otherwise wait out its whole time limit.
    this.#client.onerror = async ({ message }) => {
      if (message.startsWith("SSE stream disconnected") && !await this.#answersPing()) await this.close();
    };
  }

  #connect(mode: "legacy" | "auto", signal: AbortSignal): Promise<void> {
    const { launch } = this.spec;
    this.#transport = "command" in launch
      ? new StdioTransport(this.processes, launch)
      : new StreamableHTTPClientTransport(new URL(launch.url), {
        requestInit: { headers: launch.headers },
        fetch: boundedFetch,
      });
    this.#client = new Client({ name: "arbiter", version: VERSION }, {
      ...CLIENT_OPTIONS,
      versionNegotiation: { mode },
    });
    return this.#client.connect(this.#transport, { signal, timeout: MAX_TIMER_MS });
  }

  async #request<T>(signal: AbortSignal, send: (options: RequestOptions) => Promise<T>): Promise<T> {
    const limit = { ms: this.spec.callTimeoutMs, setting: "call_timeout_ms", signal };
    try {
      return await withDeadline(limit, (signal) => send({ signal, timeout: MAX_TIMER_MS }));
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
    if (error instanceof SdkHttpError) {
      const hint = error.status === 401 || error.status === 403 ? "; check its headers in mcp_servers.json" : "";
      return new UserError(`HTTP ${error.status}: ${briefly(error).replace("Error POSTing to endpoint: ", "")}${hint}`);
    }
    if (error instanceof ProtocolError || !(transport instanceof StdioTransport)) return new UserError(briefly(error));
    const { ending, stderrTail } = transport;
    return new UserError(`${ending ?? briefly(error)}${stderrTail && `; its stderr ends:\n${stderrTail}`}`);
  }
}
