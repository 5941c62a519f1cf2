import { suggest } from "../base/suggest.ts";
import { ModelError } from "./errors.ts";
import type { Service } from "./services.ts";

export interface Route {
  /** The model id as the user wrote it. */
  id: string;
  service: Service;
  /** The service's own name for the model. */
  model: string;
  /** The same for every id of one model, such as `gpt-4.1` and `openai/gpt-4.1`. */
  key: string;
}

const MAX_ID_CHARS = 500;

export function routeModel(id: string, services: ReadonlyMap<string, Service>): Route {
  if (id.length > MAX_ID_CHARS) throw new ModelError("not_found", `a model id has at most ${MAX_ID_CHARS} characters`);
  const slash = id.indexOf("/");
  const implied = id.startsWith("claude-") ? "anthropic" : /^(gpt-|o\d)/.test(id) ? "openai" : "";
  const name = slash < 0 ? implied : id.slice(0, slash);
  const service = services.get(name);
  const model = id.slice(slash + 1);
  if (service && model) return { id, service, model, key: `${name}/${model}` };
  throw new ModelError(
    "not_found",
    `unknown model "${id}"${name && !service ? suggest(name, services.keys()) : ""}: an id starts with claude-, ` +
      `openai/, gemini/, ollama/ or the name of a service in ~/.arbiter/providers.json and a slash`,
  );
}

/** Puts the model's id before a failure and the likely fix after it. */
export function withAdvice(error: ModelError, { id, model, service }: Route): ModelError {
  const isOllama = service.name === "ollama";
  const origin = new URL(service.url).origin;
  const advice = error.traits.advice ?? {
    auth_failed: service.keySource
      ? `${service.isConfigured ? "check" : "set"} ${service.keySource}`
      : `check that ${origin} needs no key`,
    not_found: isOllama ? `run: ollama pull ${model}` : "check the model's name",
    rate_limited: "check the account's limits, try later, or give the agent fallback_models",
    request_too_large: "send less, lower max_tokens, or use a model with a larger context",
    provider_error: isOllama
      ? `check that Ollama is running at ${origin} (OLLAMA_HOST)`
      : `check ${origin}, or try later`,
    invalid_request: "check the message and the agent's settings",
    circuit_open: "try again in 30 s",
  }[error.code];
  return new ModelError(error.code, `${id}: ${error.message.replace(/\.$/, "")}; ${advice}`, error.traits);
}
