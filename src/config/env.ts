import { UserError } from "../base/errors.ts";

/** A snapshot of the environment. A blank variable counts as unset; a bad value is an error that names it. */
export class Env {
  constructor(readonly all: Readonly<Record<string, string>>) {}

  text(name: string): string | undefined {
    return this.all[name]?.trim() || undefined;
  }

  /** True for any value but `0`. */
  flag(name: string): boolean {
    return (this.text(name) ?? "0") !== "0";
  }

  list(name: string): string[] {
    return this.text(name)?.split(",").map((item) => item.trim()).filter(Boolean) ?? [];
  }

  number(name: string, fallback: number, { min = 0, max = Number.MAX_SAFE_INTEGER, whole = false } = {}): number {
    const text = this.text(name);
    if (text === undefined) return fallback;
    const value = Number(text);
    if (value >= min && value <= max && (!whole || Number.isInteger(value))) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new UserError(`${name} must be a ${whole ? "whole " : ""}number ${range}, not "${text}"`);
  }

  choice<T extends string>(name: string, choices: readonly [T, ...T[]]): T {
    const text = this.text(name) ?? choices[0];
    const chosen = choices.find((choice) => choice === text.toLowerCase());
    if (!chosen) throw new UserError(`${name} must be ${choices.join(" or ")}, not "${text}"`);
    return chosen;
  }

  /** An http(s) address with no trailing slash. The error leaves the value out, since it may hold a password. */
  url(name: string): string | undefined {
    const text = this.text(name);
    if (text && !isHttpUrl(text)) {
      throw new UserError(`${name} must be an address that starts with http:// or https://`);
    }
    return text?.replace(/\/+$/, "");
  }
}

export function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}
