import { UserError } from "../../../base/errors.ts";

/** Reads `OLLAMA_HOST` as Ollama's own client does: the port is 11434 only when no scheme is given. */
export function ollamaUrl(value = "localhost"): string {
  const [, scheme, authority, path] = value.replace(/^["'\s]+|["'\s]+$/g, "").match(/^(\w+:\/\/)?([^/]*)(.*)$/s)!;
  const isBareIpv6 = !authority.startsWith("[") && authority.split(":").length > 2;
  const [, host, port] = (isBareIpv6 ? `[${authority}]` : authority).match(/^(.*?)(:\d+)?$/s)!;
  // The same variable sets the server's bind address, which a client cannot connect to everywhere.
  const target = host === "" || host === "0.0.0.0" ? "127.0.0.1" : host === "[::]" ? "[::1]" : host;
  const url = URL.parse(`${scheme ?? "http://"}${target}${port ?? (scheme ? "" : ":11434")}${path}`);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new UserError("OLLAMA_HOST must be a host, host:port or an http(s) address, such as localhost:11434");
  }
  return url.href.replace(/\/+$/, "");
}
