import { abortable, within } from "../base/async.ts";
import { UserError } from "../base/errors.ts";
import { formatBytes, MB } from "../base/text.ts";
import { decodeText } from "../config/decode.ts";

const MAX_STDIN_BYTES = 16 * MB;
const PIPE_NOTICE_MS = 3000;
const SOCKET_PATIENCE_MS = 2000;

function kindOfStdin(): "data" | "socket" | "none" {
  if (Deno.stdin.isTerminal()) return "none";
  try {
    const { isSocket, isFile, isFifo } = Deno.statSync("/dev/stdin");
    return isSocket ? "socket" : isFile || isFifo ? "data" : "none";
  } catch {
    // Without /dev/stdin there is no telling, and treating it as a socket cannot hang.
    return "socket";
  }
}

/** The text piped or redirected into the process, or `""`. */
export async function readStdin(warn: (text: string) => void, signal: AbortSignal): Promise<string> {
  const kind = kindOfStdin();
  if (kind === "none") return "";
  const reader = Deno.stdin.readable.getReader();
  const read = (): Promise<ReadableStreamReadResult<Uint8Array<ArrayBuffer>>> => abortable(reader.read(), signal);
  const first = read();
  if (!await within(kind === "socket" ? SOCKET_PATIENCE_MS : PIPE_NOTICE_MS, first)) {
    // Parent processes leave a socket open with no thought of writing to it.
    if (kind === "socket") return "";
    warn("waiting for standard input to end; pass --no-stdin if nothing is coming");
  }

  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for (let next = await first; !next.done; next = await read()) {
    chunks.push(next.value);
    if ((size += next.value.length) > MAX_STDIN_BYTES) {
      throw new UserError(`standard input is over the limit of ${formatBytes(MAX_STDIN_BYTES)}; send a part of it`);
    }
  }
  const { text, badLine } = decodeText(await new Blob(chunks).bytes());
  if (badLine && text.includes("\0")) {
    throw new UserError("standard input is binary data; pipe text, or pass --no-stdin");
  }
  if (badLine) {
    warn(`standard input is not UTF-8 at line ${badLine}, so some characters are lost; convert it with iconv`);
  }
  // Mixed line ends stay, since in a diff they may be the point.
  return /(?<!\r)\n/.test(text) ? text : text.replace(/\r\n?/g, "\n");
}
