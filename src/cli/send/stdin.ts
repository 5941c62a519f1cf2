import { abortable, within } from "../../base/async.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { formatBytes, KB, MB } from "../../base/text.ts";
import { decodeAnyText } from "../../config/decode.ts";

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

/** Lone NULs in good Unicode are separators, as from `find -print0`. Runs of them are padding, as in a tar file. */
function isBinary(text: string, isUnicode: boolean): boolean {
  if (text.includes("\0".repeat(4)) || text.startsWith("%PDF-")) return true;
  if (isUnicode) return false;
  const start = [...text.slice(0, 4 * KB)];
  const controls = start.filter((char) => char < " " && !/\s/.test(char) && char !== "\x1b");
  return text.includes("\0") || controls.length > start.length / 20;
}

export async function toText(bytes: Uint8Array, warn: (text: string) => void): Promise<string> {
  const { text, badLine, encoding } = await decodeAnyText(bytes);
  const isLegacy = !encoding.startsWith("utf-");
  if (isBinary(text, !badLine && !isLegacy)) {
    const fix = "pipe text, name the file in the message for the agent to read, or pass --no-stdin";
    throw new UserError(`standard input is binary data; ${fix}`);
  }
  if (badLine) {
    warn(`standard input is not UTF-8 at line ${badLine}, so some characters are lost; convert it with iconv`);
  } else if (isLegacy) {
    warn(`standard input is not UTF-8, and was read as ${encoding}; iconv can convert it for certain`);
  }
  // Mixed line ends stay, since in a diff they may be the point.
  return /(?<!\r)\n/.test(text) ? text : text.replace(/\r\n?/g, "\n");
}
