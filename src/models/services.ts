import { lazy } from "../base/async.ts";
import type { Config } from "../config/config.ts";
import { readText } from "../config/files.ts";
import { looksLikeKey } from "../config/secrets.ts";
import { ModelError } from "./errors.ts";
import type { ProvidersFile } from "./file_schemas.ts";
import { readKey } from "./keys.ts";
import type { Ollama } from "./providers/ollama/ollama.ts";
import { OPENAI_APIS, type Provider, TOOL_CALL_MODES, type ToolCallMode } from "./types.ts";

/** Room for a model to reason before it answers. On Ollama it would multiply the memory that the context takes. */
const MAX_TOKENS = { usual: 32_000, ollama: 8192 };

/**
 * The hosted providers that need no set-up beyond a key, in the order in which they supply the default model. `models`
 * are the current ones that any account can call, newest first in each family. The price table keeps retired ones too.
 */
export const HOSTED = [
  {
    name: "anthropic",
    title: "Anthropic",
    keyVariable: "ANTHROPIC_API_KEY",
    keyFile: "api_key",
    urlVariable: "ANTHROPIC_BASE_URL",
    url: "https://api.anthropic.com",
    priceTableId: "anthropic",
    defaultModel: "claude-sonnet-5-5",
    models: [
      "claude-fable-5-2",
      "claude-fable-5-1",
      "claude-fable-5",
      "claude-opus-5-5",
      "claude-opus-5",
      "claude-opus-4-8",
      "claude-opus-4-7",
      "claude-opus-4-6",
      "claude-opus-4-5",
      "claude-sonnet-5-5",
      "claude-sonnet-5",
      "claude-sonnet-4-6",
      "claude-haiku-5-5",
      "claude-haiku-4-5",
    ],
  },
  {
    name: "openai",
    title: "OpenAI",
    keyVariable: "OPENAI_API_KEY",
    keyFile: "openai_api_key",
    urlVariable: "OPENAI_BASE_URL",
    url: "https://api.openai.com/v1",
    priceTableId: "openai",
    defaultModel: "openai/gpt-6.1-sol",
    models: [
      "gpt-6.3-astra",
      "gpt-6.2-astra",
      "gpt-6-astra",
      "gpt-6.2-sol",
      "gpt-6.1-sol",
      "gpt-6-sol",
      "gpt-6.1-terra",
      "gpt-6-luna",
      "gpt-5.6-sol",
      "gpt-5.6-terra",
      "gpt-5.6-luna",
      "gpt-5.5",
      "gpt-5.4",
      "gpt-5.4-mini",
      "gpt-4.1",
      "gpt-4.1-mini",
    ],
  },
  {
    name: "gemini",
    title: "Gemini",
    keyVariable: "GEMINI_API_KEY",
    keyFile: "gemini_api_key",
    urlVariable: "GEMINI_BASE_URL",
    url: "https://generativelanguage.googleapis.com/v1beta/openai",
    priceTableId: "google",
    defaultModel: "gemini/gemini-3.8-flash",
    models: ["gemini-3.8-flash", "gemini-3.7-flash", "gemini-3.6-flash", "gemini-3.5-flash", "gemini-3.5-flash-lite"],
  },
] as const;

/** A place that serves models. */
export interface Service {
  name: string;
  url: string;
  /** It has its key, or needs none. */
  isConfigured: boolean;
  /** Where its key comes from, in words for an error message. */
  keySource?: string;
  /** The spelling for agents that choose none. */
  toolCalls: ToolCallMode;
  /** The token limit for agents that set none. */
  defaultMaxTokens: number;
  /** Loads the provider's SDK on first use. */
  provider(): Promise<Provider>;
}

export const isHosted = ({ name }: Service): boolean => HOSTED.some((hosted) => hosted.name === name);

interface Account {
  name: string;
  url: string;
  key?: string;
  keySource?: string;
  api?: typeof OPENAI_APIS[number];
  workspaceId?: string;
}

/** OpenAI's current models refuse tools on Chat Completions, which is all that most other addresses have. */
export function usualApi(url: string): Account["api"] {
  return /(^|\.)api\.openai\.com$/.test(new URL(url).hostname) ? "responses" : "chat";
}

async function loadProvider({ name, url, key, keySource, api, workspaceId }: Account): Promise<Provider> {
  if (keySource && !key) throw new ModelError("auth_failed", "there is no API key");
  // Checked here because the error that `fetch` gives for a bad header value quotes it.
  if (key && !looksLikeKey(key)) throw new ModelError("auth_failed", "the API key holds a space or a stray mark");
  if (name === "anthropic") {
    return (await import("./providers/anthropic/provider.ts")).anthropicProvider(url, key!, workspaceId);
  }
  if ((api ?? usualApi(url)) === "responses") {
    return (await import("./providers/openai/responses.ts")).responsesProvider(name, url, key);
  }
  return (await import("./providers/openai/chat.ts")).chatProvider(name, url, key);
}

function keyedService(account: Account, toolCalls: ToolCallMode): Service {
  const { name, url, key, keySource } = account;
  const provider = lazy(() => loadProvider(account));
  return {
    name,
    url,
    isConfigured: !keySource || !!key,
    keySource,
    toolCalls,
    defaultMaxTokens: MAX_TOKENS.usual,
    provider,
  };
}

async function readProvidersFile({ home }: Config, warnings: string[]): Promise<ProvidersFile> {
  const path = `${home}/providers.json`;
  const text = readText(path);
  if (text === undefined) return {};
  const builtIn = [...HOSTED.map(({ name }) => name), "ollama"];
  return (await import("./file_schemas.ts")).parseProviders(path, text, builtIn, warnings);
}

/** Adds what it has to say about `providers.json` to `warnings`. */
export async function loadServices(config: Config, ollama: Ollama, warnings: string[]): Promise<Map<string, Service>> {
  const { env, secrets } = config;
  const file = await readProvidersFile(config, warnings);
  const usualSpelling = env.choice("ARBITER_TOOL_CALLS", TOOL_CALL_MODES);
  const spelling = (name: string): ToolCallMode => file[name]?.tool_calls ?? usualSpelling;
  const openAiApi = env.text("ARBITER_OPENAI_API") ? env.choice("ARBITER_OPENAI_API", OPENAI_APIS) : undefined;

  const services = HOSTED.map(({ name, keyVariable, keyFile, urlVariable, url }) =>
    keyedService({
      name,
      url: env.url(urlVariable) ?? url,
      key: readKey(config, keyVariable, keyFile),
      keySource: `${keyVariable} or ~/.arbiter/${keyFile}`,
      api: name === "openai" ? file.openai?.api ?? openAiApi : undefined,
      workspaceId: env.text("ANTHROPIC_WORKSPACE_ID"),
    }, spelling(name))
  );
  services.push({
    name: "ollama",
    url: ollama.url,
    isConfigured: true,
    toolCalls: spelling("ollama"),
    defaultMaxTokens: MAX_TOKENS.ollama,
    provider: () => Promise.resolve(ollama),
  });
  for (const [name, { base_url: url, api_key_env: keySource, api }] of Object.entries(file)) {
    const key = keySource && secrets.fromEnv(keySource);
    if (url) services.push(keyedService({ name, url, key, keySource, api }, spelling(name)));
  }
  return new Map(services.map((service) => [service.name, service]));
}
