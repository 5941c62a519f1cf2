import { lazy } from "../../base/async.ts";
import { sha256 } from "../../base/sha256.ts";
import type { Config } from "../../config/config.ts";
import type { ConsoleFiles } from "./bundle.ts";

/** The page may load and call its own origin alone, and no string can become markup or code. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const HEADERS = {
  "Content-Security-Policy": POLICY,
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "no-referrer",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cache-Control": "no-cache",
  Vary: "Accept-Encoding",
};

const ACCEPTS_GZIP = /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/;

interface Prepared {
  text: string;
  gzipped: Uint8Array<ArrayBuffer>;
  tag: string;
}

/** A build has them in a module beside its other chunks. */
async function load({ secrets }: Config): Promise<ConsoleFiles> {
  if (import.meta.url.endsWith(".ts")) {
    return (await import("./bundle.ts")).bundleConsole(secrets.childEnv());
  }
  return (await import(new URL("console_files.js", import.meta.url).href)).default;
}

async function prepare([name, text]: [string, string]): Promise<[string, Prepared]> {
  const gzipped = await new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"))).bytes();
  return [name, { text, gzipped, tag: `W/"${(await sha256(text)).slice(0, 16)}"` }];
}

/** Answers a request for one of the console's files. Nothing is loaded until the first. */
export type ServeConsole = (request: Request, name: string, type: string) => Promise<Response>;

/** `undefined` if the console is turned off. */
export function consoleServer(config: Config): ServeConsole | undefined {
  if (config.env.text("ARBITER_CONSOLE") === "0") return undefined;
  const files = lazy(async () => new Map(await Promise.all(Object.entries(await load(config)).map(prepare))));
  return async (request, name, type) => {
    const { text, gzipped, tag } = (await files()).get(name)!;
    const headers = { ...HEADERS, ETag: tag, "Content-Type": `${type}; charset=utf-8` };
    if (request.headers.get("if-none-match")?.includes(tag)) {
      return new Response(null, { status: 304, headers });
    }
    if (!ACCEPTS_GZIP.test(request.headers.get("accept-encoding") ?? "")) return new Response(text, { headers });
    return new Response(gzipped, { headers: { ...headers, "Content-Encoding": "gzip" } });
  };
}
