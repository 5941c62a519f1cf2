import type {
  Base64ImageSource,
  ContentBlockParam,
  MessageCreateParamsStreaming,
  MessageParam,
  Tool,
} from "@anthropic-ai/sdk/resources/messages";
import { sha256 } from "../../../base/sha256.ts";
import type { Message, ModelRequest } from "../../types.ts";
import { inOrder, type Layout } from "../layout.ts";

const CACHED = { cache_control: { type: "ephemeral" } } as const;

/** The `data` of Claude's reasoning. */
export interface Thinking {
  /** The digest of all that came before it, to which Claude binds it. */
  prefix: string;
  layout: Layout;
}

function fromUser({ content, images = [], results = [] }: Message): MessageParam {
  const blocks: ContentBlockParam[] = [];
  for (const { id, ok, content } of results) {
    blocks.push({ type: "tool_result", tool_use_id: id, content, ...(!ok && { is_error: true }) });
  }
  for (const { mediaType, data } of images) {
    const media_type = mediaType as Base64ImageSource["media_type"];
    blocks.push({ type: "image", source: { type: "base64", media_type, data } });
  }
  if (content) blocks.push({ type: "text", text: content });
  return { role: "user", content: blocks };
}

function fromAssistant(message: Message, layout: Layout = []): MessageParam {
  const content = inOrder<ContentBlockParam>(message, layout, {
    text: (text) => ({ type: "text", text }),
    call: ({ id, name, arguments: json }) => ({ type: "tool_use", id, name, input: JSON.parse(json) }),
  });
  return { role: "assistant", content };
}

/** A request's messages, with each thinking block whose prefix is still what Claude saw when it wrote the block. */
export class Transcript {
  readonly messages: MessageParam[] = [];
  #digest = "";
  #undigested: unknown[];

  private constructor({ system, tools }: ModelRequest) {
    this.#undigested = [system, tools];
  }

  static async of(request: ModelRequest): Promise<Transcript> {
    const transcript = new Transcript(request);
    for (const message of request.messages) await transcript.#add(message);
    return transcript;
  }

  /** The digest of the prompt, the tools and the messages so far. It starts afresh after each thinking block. */
  prefix(): Promise<string> {
    return sha256(JSON.stringify([this.#digest, this.#undigested]));
  }

  async #add(message: Message): Promise<void> {
    const thinking = message.reasoning?.data as Thinking | undefined;
    const isBound = thinking !== undefined && thinking.prefix === await this.prefix();
    if (isBound) [this.#digest, this.#undigested] = [thinking.prefix, []];
    const param = message.role === "user" ? fromUser(message) : fromAssistant(message, isBound ? thinking.layout : []);
    this.messages.push(param);
    this.#undigested.push(param);
  }
}

function cached({ content }: MessageParam): MessageParam {
  const blocks = content as ContentBlockParam[];
  return { role: "user", content: blocks.with(-1, { ...blocks.at(-1)!, ...CACHED } as ContentBlockParam) };
}

/** `temperature` is gone from the SDK's type, but older models still take it under the older API version. */
export type Body = MessageCreateParamsStreaming & { temperature?: number };

export function toBody(request: ModelRequest, { messages }: Transcript): Body {
  const { model, system, tools, maxTokens, temperature, effort, without } = request;
  // The newest user message writes the cache, and the one before it reads what the last round wrote.
  const isCached = (i: number): boolean => i === messages.length - 1 || i === messages.length - 3;
  const body: Body = {
    model,
    stream: true,
    max_tokens: maxTokens,
    messages: messages.map((message, i) => isCached(i) ? cached(message) : message),
  };
  // Tools come before the system prompt in the cache, so its mark covers them.
  if (system) body.system = [{ type: "text", text: system, ...CACHED }];
  if (tools.length) {
    body.tools = tools.map(({ name, description, schema }) => ({
      name,
      description,
      input_schema: schema as Tool.InputSchema,
    }));
  }
  if (effort) body.output_config = { effort };
  if (effort && !without.includes("summary")) body.thinking = { type: "adaptive", display: "summarized" };
  else if (temperature !== undefined) body.temperature = Math.min(temperature, 1);
  return body;
}
