import { get as getHttp, type IncomingMessage, type RequestOptions } from "node:http";
import { get as getHttps } from "node:https";
import { pipeline, type Readable } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";
import { abortable } from "../../base/async.ts";
import { connectionReason, UserError } from "../../base/errors.ts";
import { formatBytes } from "../../base/text.ts";
import { VERSION } from "../../base/version.ts";
import { type Allowed, checkedAddresses, parseWebUrl } from "./address_guard.ts";
import { Cookies } from "./cookies.ts";
import { withDeadline } from "../outbound.ts";

const TIMEOUT_MS = 30_000;
const MAX_REDIRECTS = 10;

export interface DownloadOptions {
  allowed: Allowed;
  /** Counted after decompression. */
  maxBytes: number;
  signal?: AbortSignal;
}

export interface Download {
  /** Where the redirects ended. */
  url: URL;
  contentType: string;
  bytes: Uint8Array;
}

/** Uses `node:http`, because the global `fetch` cannot be told which address to connect to. */
async function open(url: URL, allowed: Allowed, cookie: string, signal: AbortSignal): Promise<IncomingMessage> {
  const addresses = await abortable(checkedAddresses(url, allowed), signal);
  const options: RequestOptions = {
    signal,
    agent: false,
    headers: {
      "user-agent": `arbiter/${VERSION}`,
      accept: "text/html, */*;q=0.8",
      "accept-encoding": "gzip, br",
      ...(cookie && { cookie }),
    },
    lookup: (_host, { all }, done) =>
      all ? done(null, addresses) : done(null, addresses[0].address, addresses[0].family),
  };
  const get = url.protocol === "https:" ? getHttps : getHttp;
  return await new Promise((resolve, reject) => get(url, options, resolve).on("error", reject));
}

function decompressed(response: IncomingMessage): Readable {
  const encoding = response.headers["content-encoding"]?.toLowerCase() ?? "";
  if (encoding === "br") return pipeline(response, createBrotliDecompress(), () => {});
  return /gzip|deflate/.test(encoding) ? pipeline(response, createUnzip(), () => {}) : response;
}

async function readBody(response: IncomingMessage, maxBytes: number): Promise<Uint8Array> {
  const tooLarge = new UserError(`the response is larger than ${formatBytes(maxBytes)}`);
  if (Number(response.headers["content-length"]) > maxBytes) throw tooLarge;
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of decompressed(response)) {
    if ((size += chunk.length) > maxBytes) throw tooLarge;
    chunks.push(chunk);
  }
  return new Blob(chunks).bytes();
}

/** A header's bytes arrive as one character each. Encoding those as UTF-8 would encode a raw UTF-8 address twice. */
const asSent = (location: string): string =>
  location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);

async function follow(url: URL, { allowed, maxBytes }: DownloadOptions, signal: AbortSignal): Promise<Download> {
  const cookies = new Cookies();
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await open(url, allowed, cookies.for(url), signal);
    try {
      const { statusCode: status = 0, statusMessage, headers } = response;
      cookies.take(url, headers["set-cookie"]);
      if (status >= 300 && status < 400 && headers.location) url = parseWebUrl(asSent(headers.location), url);
      else if (status < 200 || status >= 300) throw new UserError(`HTTP ${status} ${statusMessage}`.trim());
      else {
        const bytes = await abortable(readBody(response, maxBytes), signal);
        return { url, contentType: headers["content-type"] ?? "", bytes };
      }
    } finally {
      response.destroy();
    }
  }
  throw new UserError(`more than ${MAX_REDIRECTS} redirects`);
}

/** GETs an address that a model or a tenant chose, with the address guard applied to every redirect. */
export function download(address: string, options: DownloadOptions): Promise<Download> {
  return withDeadline({ ms: TIMEOUT_MS, signal: options.signal }, async (signal) => {
    try {
      return await follow(parseWebUrl(address), options, signal);
    } catch (error) {
      throw error instanceof UserError ? error : new UserError(`the download failed: ${connectionReason(error)}`);
    }
  });
}
