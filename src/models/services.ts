import { lazy } from "../base/async.ts";
import { UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import { readSecret, readText } from "../config/files.ts";
import { ModelError } from "./errors.ts";
import type { Ollama } from "./providers/ollama.ts";
import type { Provider } from "./types.ts";

/** The hosted providers that need no set-up beyond a key, in the order in which they supply the default model. */
export const HOSTED = [
  {
    name: "anthropic",
    title: "Anthropic",
    keyVariable: "ANTHROPIC_API_KEY",
    keyFile: "api_key",
    urlVariable: "ANTHROPIC_BASE_URL",
    url: "https://api.anthropic.com",
    defaultModel: "claude-sonnet-5-5",
  },
  {
    name: "openai",
    title: "OpenAI",
    keyVariable: "OPENAI_API_KEY",
    keyFile: "openai_api_key",
    urlVariable: "OPENAI_BASE_URL",
    url: "https://api.openai.com/v1",
    defaultModel: "openai/gpt-6.1-sol",
  },
  {
    name: "gemini",
    title: "Gemini",
    keyVariable: "GEMINI_API_KEY",
    keyFile: "gemini_api_key",
    urlVariable: "GEMINI_BASE_URL",
    url: "https://generativelanguage.googleapis.com/v1beta/openai",
    defaultModel: "gemini/gemini-3.8-flash",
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
  /** Loads the provider's SDK on first use. */
  provider(): Promise<Provider>;
}

function keyedService(name: string, url: string, key: string | undefined, keySource: string | undefined): Service {
  const isConfigured = !keySource || !!key;
  const provider = lazy(async () => {
    if (!isConfigured) throw new ModelError("auth_failed", "there is no API key");
    // Checked here because the error that `fetch` gives for a bad header value quotes it.
    if (key && !/^[!-~]+$/.test(key)) throw new ModelError("auth_failed", "the API key holds a space or a stray mark");
    if (name === "anthropic") return (await import("./providers/anthropic.ts")).anthropicProvider(url, key!);
    return (await import("./providers/openai.ts")).openAiProvider(url, key, name === "openai");
  });
  return { name, url, isConfigured, keySource, provider };
}

/** The variable wins. The file's key is a secret even then, since an agent could still come across the file. */
function keyFrom({ home, secrets }: Config, variable: string, file: string): string | undefined {
  const fromEnv = secrets.fromEnv(variable);
  try {
    const fromFile = secrets.add(readSecret(`${home}/${file}`));
    return fromEnv ?? fromFile;
  } catch (error) {
    if (!fromEnv) throw error;
    return fromEnv;
  }
}

export async function loadServices(config: Config, ollama: Ollama): Promise<Map<string, Service>> {
  const { env, home, secrets } = config;
  const services: Service[] = HOSTED.map(({ name, keyVariable, keyFile, urlVariable, url }) => {
    const key = keyFrom(config, keyVariable, keyFile);
    return keyedService(name, env.url(urlVariable) ?? url, key, `${keyVariable} or ~/.arbiter/${keyFile}`);
  });
  services.push({ name: "ollama", url: ollama.url, isConfigured: true, provider: () => Promise.resolve(ollama) });

  const path = `${home}/providers.json`;
  const text = readText(path);
  const custom = text === undefined ? {} : (await import("./file_schemas.ts")).parseProviders(path, text);
  for (const [name, { base_url, api_key_env }] of Object.entries(custom)) {
    if (services.some((service) => service.name === name)) {
      throw new UserError(`${path}: "${name}" is a built-in provider; give this one another name`);
    }
    services.push(keyedService(name, base_url, api_key_env && secrets.fromEnv(api_key_env), api_key_env));
  }
  return new Map(services.map((service) => [service.name, service]));
}
