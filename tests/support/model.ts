// A scripted model on loopback that speaks the Anthropic, OpenAI and Ollama wire formats, and can misbehave.
import { sleep } from "../../src/base/async.ts";

export interface Call {
  /** Counts from 0. */
  n: number;
  path: string;
  model: string;
  system: string;
  messages: { role: string; text: string }[];
  /** The newest message. */
  last: string;
  /** The system prompt and every message. */
  all: string;
  body: Record<string, unknown>;
  headers: Headers;
  /** The client went away before the reply ended. */
  abandoned: boolean;
}

export interface Reply {
  text?: string;
  /** The exact deltas, instead of `text`. */
  chunks?: string[];
  /** A pause after each delta. */
  gapMs?: number;
  /** `limit`: stop on the token limit. `drop`: end with no stop reason. `reset`: break the connection. `hang`: never end. */
  ending?: "limit" | "drop" | "reset" | "hang";
  /** Refuse with this status and `text` as the reason. */
  status?: number;
  headers?: Record<string, string>;
}

/** A `Response` is sent as it is, for what `Reply` cannot say. */
export type Script = (call: Call) => Reply | string | Response | Promise<Reply | string | Response>;

export const USAGE = { input: 20, output: 5 };

/** Gives each reply in order, then repeats the last. */
export const replies = (...list: (Reply | string)[]): Script => ({ n }) => list[n] ?? list.at(-1)!;

const event = (data: Record<string, unknown>) =>
  `${data.type ? `event: ${data.type}\n` : ""}data: ${JSON.stringify(data)}\n\n`;
const choice = (delta: object, finish_reason: string | null) =>
  event({ choices: [{ index: 0, delta, finish_reason }] });

const FORMATS = {
  "/v1/messages": {
    start: event({ type: "message_start", message: { usage: { input_tokens: USAGE.input, output_tokens: 1 } } }),
    delta: (text: string) => event({ type: "content_block_delta", index: 0, delta: { type: "text_delta", text } }),
    end: (limit: boolean) =>
      event({
        type: "message_delta",
        delta: { stop_reason: limit ? "max_tokens" : "end_turn" },
        usage: { output_tokens: USAGE.output },
      }) + event({ type: "message_stop" }),
    refusal: (message: string) => ({ type: "error", error: { type: "api_error", message } }),
  },
  "/chat/completions": {
    start: choice({ role: "assistant" }, null),
    delta: (content: string) => choice({ content }, null),
    end: (limit: boolean) =>
      choice({}, limit ? "length" : "stop") +
      event({ choices: [], usage: { prompt_tokens: USAGE.input, completion_tokens: USAGE.output } }) +
      "data: [DONE]\n\n",
    refusal: (message: string) => ({ error: { message } }),
  },
  "/api/chat": {
    start: "",
    delta: (content: string) => `${JSON.stringify({ message: { content }, done: false })}\n`,
    end: (limit: boolean) =>
      JSON.stringify({
        done: true,
        done_reason: limit ? "length" : "stop",
        prompt_eval_count: USAGE.input,
        eval_count: USAGE.output,
      }) + "\n",
    refusal: (error: string) => ({ error }),
  },
};

const flatten = (content: string | { text?: string }[] = "") =>
  typeof content === "string" ? content : content.map(({ text }) => text ?? "").join("");

export interface ModelOptions {
  /** What Ollama reports as installed, and as each model's context length. */
  installed?: string[];
  contextLength?: number;
  /** Set to false for long benchmarks, so that `calls` stays empty. */
  record?: boolean;
}

export function startModel(script: Script, options: ModelOptions = {}) {
  const { installed = ["scripted:latest"], contextLength = 131_072, record = true } = options;
  const calls: Call[] = [];
  const stopping = new AbortController();
  let count = 0;

  async function answer(request: Request) {
    const path = new URL(request.url).pathname;
    if (path === "/api/tags") return Response.json({ models: installed.map((name) => ({ name })) });
    if (path === "/api/show") {
      return Response.json({ model_info: { "general.architecture": "test", "test.context_length": contextLength } });
    }
    const format = Object.entries(FORMATS).find(([suffix]) => path.endsWith(suffix))?.[1];
    if (!format) return new Response("404 page not found", { status: 404 });

    const body = await request.json();
    const turns: Call["messages"] = body.messages.map((m: { role: string; content: string }) => (
      { role: m.role, text: flatten(m.content) }
    ));
    const system = turns[0].role === "system" ? turns.shift()!.text : flatten(body.system);
    const all = [system, ...turns.map(({ text }) => text)].join("\n");
    const { headers } = request;
    const call = {
      n: count++,
      path,
      model: body.model,
      system,
      messages: turns,
      last: turns.at(-1)!.text,
      all,
      body,
      headers,
      abandoned: false,
    };
    if (record) calls.push(call);

    const given = await script(call);
    if (given instanceof Response) return given;
    const reply = typeof given === "string" ? { text: given } : given;
    if (reply.status) return Response.json(format.refusal(reply.text ?? "refused"), reply);
    const deltas = (reply.chunks ?? reply.text?.match(/.{1,7}/gsu) ?? []).map(format.delta);
    const stream = new ReadableStream({
      cancel: () => void (call.abandoned = true),
      async start(out) {
        const send = (text: string) => !call.abandoned && text && out.enqueue(new TextEncoder().encode(text));
        send(format.start);
        for (const delta of reply.gapMs ? deltas : [deltas.join("")]) {
          if (call.abandoned || stopping.signal.aborted) return;
          send(delta);
          if (reply.gapMs) await sleep(reply.gapMs);
        }
        if (reply.ending === "reset") await sleep(20);
        if (call.abandoned || reply.ending === "hang") return;
        if (reply.ending !== "drop" && reply.ending !== "reset") send(format.end(reply.ending === "limit"));
        out.close();
      },
    });
    const type = path === "/api/chat" ? "application/x-ndjson" : "text/event-stream";
    // A body that falls short of its length makes the server break the connection, and log nothing.
    const length: HeadersInit = reply.ending === "reset" ? { "content-length": String(2 ** 30) } : {};
    return new Response(stream, { headers: { "content-type": type, ...length } });
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, signal: stopping.signal, onListen() {} }, answer);
  const url = `http://127.0.0.1:${server.addr.port}`;
  return {
    url,
    calls,
    /** Points every provider at this server. */
    env: {
      OLLAMA_HOST: url,
      ANTHROPIC_BASE_URL: url,
      OPENAI_BASE_URL: `${url}/v1`,
      GEMINI_BASE_URL: `${url}/gemini`,
      ANTHROPIC_API_KEY: "test-anthropic-key",
      OPENAI_API_KEY: "test-openai-key",
      GEMINI_API_KEY: "test-gemini-key",
    },
    stop: () => stopping.abort(),
  };
}
