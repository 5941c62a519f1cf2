import { abortable, within } from "../../base/async.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { formatBytes, KB, MB } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";

const MAX_STDIN_BYTES = 16 * MB;
const READ_BYTES = 256 * KB;
const PIPE_NOTICE_MS = 3000;
const SOCKET_TIMEOUT_MS = 2000;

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
  const fail = (error: unknown): never => {
    throw new UserError(`cannot read standard input: ${osReason(error)}; pass --no-stdin to ignore it`);
  };
  // The system supplies pages only as they are filled, so one buffer for the most that may come is cheap.
  const buffer = new Uint8Array(MAX_STDIN_BYTES + 1);
  const readAt = async (offset: number): Promise<{ count: number | null }> => (
    { count: await Deno.stdin.read(buffer.subarray(offset, offset + READ_BYTES)).catch(fail) }
  );
  let hasWarned = false;
  for (let size = 0;;) {
    const reading = abortable(readAt(size), signal);
    // Parent processes leave a socket open with no thought of writing to it.
    if (kind === "socket" && !size && !await within(SOCKET_TIMEOUT_MS, reading)) return "";
    if (!hasWarned && !await within(PIPE_NOTICE_MS, reading)) {
      warn("waiting for standard input to end; pass --no-stdin if nothing is coming");
      hasWarned = true;
    }
    const { count } = await reading;
    if (count === null) return toText(buffer.subarray(0, size), warn);
    if ((size += count) > MAX_STDIN_BYTES) {
      throw new UserError(`standard input is over the limit of ${formatBytes(MAX_STDIN_BYTES)}; send a part of it`);
    }
  }
}

function toText(bytes: Uint8Array, warn: (text: string) => void): string {
  const { text, badLine } = decodeText(bytes);
  if (badLine && text.includes("\0")) {
    throw new UserError("standard input is binary data; pipe text, or pass --no-stdin");
  }
  if (badLine) {
    warn(`standard input is not UTF-8 at line ${badLine}, so some characters are lost; convert it with iconv`);
  }
  // Mixed line ends stay, since in a diff they may be the point.
  return /(?<!\r)\n/.test(text) ? text : text.replace(/\r\n?/g, "\n");
}
