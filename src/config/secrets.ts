import type { Env } from "./env.ts";

const SECRET_NAME = new RegExp(
  "^((ANTHROPIC|OPENAI|GEMINI|BRAVE_SEARCH)_(API_KEY|AUTH_TOKEN|ADMIN_KEY)" +
    "|ARBITER_\\w*(KEY|TOKEN|SECRET|PASSWORD|DATABASE_URL|BILLING_URL)" +
    "|OTEL_EXPORTER_OTLP_\\w*HEADERS|(ANTHROPIC|OPENAI)_CUSTOM_HEADERS)$",
);
/** Shorter values are placeholders, such as `none`, and hiding them would garble ordinary text. */
const MIN_SECRET_LENGTH = 8;
const OWN_TOKEN = /\b(?:atr|adm)_[0-9a-f]{64}\b/g;

/** Keys and tokens are printable ASCII with no space. Anything else is a slip in copying, which no header can carry. */
export const looksLikeKey = (text: string): boolean => /^[!-~]+$/.test(text);

/** The secrets that this process knows, so that they reach no log, model or child process. */
export class Secrets {
  #names = new Set<string>();
  /** Longest first, so that one which holds another is hidden whole. */
  #values: string[] = [];

  constructor(private env: Env) {
    for (const name of Object.keys(env.all)) if (SECRET_NAME.test(name)) this.fromEnv(name);
  }

  /** Reads a variable, and treats it as a secret from now on. */
  fromEnv(name: string): string | undefined {
    this.#names.add(name);
    return this.add(this.env.text(name));
  }

  add<T extends string | undefined>(value: T): T {
    if (value && value.length >= MIN_SECRET_LENGTH && !this.#values.includes(value)) {
      this.#values = [...this.#values, value].sort((a, b) => b.length - a.length);
    }
    return value;
  }

  redact(text: string): string {
    for (const value of this.#values) text = text.replaceAll(value, "[redacted]");
    return text.replace(OWN_TOKEN, "[redacted]");
  }

  /** The environment for a child process: no secret, under its own name or any other. */
  childEnv(): Record<string, string> {
    const isSafe = ([name, value]: [string, string]): boolean => !this.#names.has(name) && this.redact(value) === value;
    return Object.fromEntries(Object.entries(this.env.all).filter(isSafe));
  }
}
