// A scripted model on loopback that speaks each provider's wire format, refuses what they refuse, and can misbehave.
import { sleep } from "../../src/base/async.ts";
import { anthropic } from "./dialects/anthropic.ts";
import { chat, gemini } from "./dialects/chat.ts";
import type { Dialect, Json, Said, Turn } from "./dialects/dialect.ts";
import { hasTools, ollama } from "./dialects/ollama.ts";
import { responses } from "./dialects/responses.ts";

export { USAGE } from "./dialects/dialect.ts";

export interface Call {
  /** Counts from 0. */
  n: number;
  path: string;
  model: string;
  system: string;
  messages: Turn[];
  /** The names of the tools on offer. */
  tools: string[];
  /** All that follows the model's last reply: tool results, then the newest message. */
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
  /** Native tool calls, after the text. An `input` that is a string is sent as it is, so it may be bad JSON. */
  calls?: { name: string; input: object | string; id?: string }[];
  /** Reasoning, before the text. */
  thinking?: string;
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

/** Gives each reply in order, then repeats the last. */
export const replies = (...list: (Reply | string)[]): Script => ({ n }) => list[n] ?? list.at(-1)!;

const DIALECTS: [suffix: string, Dialect][] = [
  ["/v1/messages", anthropic],
  ["/gemini/chat/completions", gemini],
  ["/chat/completions", chat],
  ["/responses", responses],
  ["/api/chat", ollama],
];

/** `JSON.stringify` escapes a surrogate only if it is alone. */
const hasLoneSurrogate = (body: Json) => /(?<!\\)(\\\\)*\\ud[89a-f]/.test(JSON.stringify(body));

function toSaid({ calls = [], thinking, ending }: Reply, n: number, hasText: boolean): Said {
  const made = calls.map(({ name, input, id }, i) => (
    { id: id ?? `call_${n}_${i}`, name, json: typeof input === "string" ? input : JSON.stringify(input) }
  ));
  return { thinking, hasText, calls: made, isCutOff: ending === "limit" };
}

export interface ModelOptions {
  /** What Ollama has installed (by default, any model that it is asked for), and each model's context length. */
  installed?: string[];
  contextLength?: number;
  /** Set to false for long benchmarks, so that `calls` stays empty. */
  record?: boolean;
}

export function startModel(script: Script, options: ModelOptions = {}) {
  const { installed = ["scripted:latest"], contextLength = 131_072, record = true } = options;
  const calls: Call[] = [];
  const refusals: string[] = [];
  const stopping = new AbortController();
  let count = 0;

  async function answer(request: Request) {
    const path = new URL(request.url).pathname;
    if (path === "/api/tags") return Response.json({ models: installed.map((name) => ({ name })) });
    if (path === "/api/show") {
      const { model } = await request.json();
      const isMissing = options.installed?.every((name) => name !== model && name !== `${model}:latest`);
      if (isMissing) return Response.json({ error: `model '${model}' not found` }, { status: 404 });
      const capabilities = hasTools(model) ? ["completion", "tools"] : ["completion"];
      const model_info = { "general.architecture": "test", "test.context_length": contextLength };
      return Response.json({ capabilities, model_info });
    }
    const dialect = DIALECTS.find(([suffix]) => path.endsWith(suffix))?.[1];
    if (!dialect) return new Response("404 page not found", { status: 404 });

    const body = await request.json();
    const fault = dialect.fault(body) || record && hasLoneSurrogate(body) && "the body holds a lone surrogate";
    if (fault) {
      refusals.push(fault);
      return Response.json(dialect.error(fault), { status: 400 });
    }
    const turns = dialect.turns(body);
    const system = turns[0].role === "system" ? turns.shift()!.text : "";
    const newest = turns.slice(turns.findLastIndex(({ role }) => role === "assistant") + 1);
    const all = [system, ...turns.map(({ text }) => text)].join("\n");
    const { headers } = request;
    const call = {
      n: count++,
      path,
      model: body.model,
      system,
      messages: turns,
      tools: body.tools?.map((tool: Json) => tool.name ?? tool.function.name) ?? [],
      last: newest.map(({ text }) => text).join("\n"),
      all,
      body,
      headers,
      abandoned: false,
    };
    if (record) calls.push(call);

    const given = await script(call);
    if (given instanceof Response) return given;
    const reply = typeof given === "string" ? { text: given } : given;
    if (reply.status) return Response.json(dialect.error(reply.text ?? "refused"), reply);
    const chunks = reply.chunks ?? reply.text?.match(/.{1,7}/gsu) ?? [];
    const said = toSaid(reply, call.n, chunks.length > 0);
    const deltas = chunks.map((chunk) => dialect.delta(chunk, said));
    const stream = new ReadableStream({
      cancel: () => void (call.abandoned = true),
      async start(out) {
        const send = (text: string) => !call.abandoned && text && out.enqueue(new TextEncoder().encode(text));
        send(dialect.start(body, said));
        for (const delta of reply.gapMs ? deltas : [deltas.join("")]) {
          if (call.abandoned || stopping.signal.aborted) return;
          send(delta);
          if (reply.gapMs) await sleep(reply.gapMs);
        }
        if (reply.ending === "reset") await sleep(20);
        if (call.abandoned || reply.ending === "hang") return;
        if (reply.ending !== "drop" && reply.ending !== "reset") send(dialect.end(body, said));
        out.close();
      },
    });
    // A body that falls short of its length makes the server break the connection, and log nothing.
    const length: HeadersInit = reply.ending === "reset" ? { "content-length": String(2 ** 30) } : {};
    return new Response(stream, { headers: { "content-type": dialect.contentType, ...length } });
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, signal: stopping.signal, onListen() {} }, answer);
  const url = `http://127.0.0.1:${server.addr.port}`;
  return {
    url,
    calls,
    /** Why each request that the real service would refuse got a 400. These are not among `calls`. */
    refusals,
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
