import { abortable, KeyedQueue } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { byteLength, clipChars, formatBytes, fromUtf8, KB, MB, oneLine, randomHex } from "../../base/text.ts";
import type { Containers } from "./containers.ts";
import { complaint, type Outcome } from "./docker.ts";
import type { Engine } from "./engine.ts";
import { LIST, READ, READ_SOME, REFUSED, STARTED, WRITE } from "./scripts.ts";
import type { Bytes, Listing } from "./workspace.ts";

const MAX_PATH_BYTES = KB;
const MAX_NAME_BYTES = 255;
/** Enforced inside the container. It also ends an open that blocks on a FIFO swapped in at the last moment. */
const SCRIPT_SECONDS = 20;

/** What one call of `readSome` takes on. */
const BATCH = { files: 1000, pathBytes: 100 * KB, bytes: 8 * MB };
const MAX_LISTING_BYTES = 8 * MB;

const REFUSALS: Readonly<Record<string, string>> = {
  link: "it is, or passes through, a symbolic link, and those are not followed",
  parent: "a part of the path is a file, not a folder",
  folder: "it is a folder",
  special: "it is not a regular file",
  protected: "it is write-protected",
  cut: "the content did not arrive whole",
};

/** `path` with no `.` or empty parts. */
export function workspacePath(path: string): string {
  const parts = path.split("/").filter((part) => part && part !== ".");
  if (byteLength(path) > MAX_PATH_BYTES || parts.some((part) => byteLength(part) > MAX_NAME_BYTES)) {
    throw new UserError(`a path may have ${MAX_PATH_BYTES} bytes, and each name in it ${MAX_NAME_BYTES}`);
  }
  if (/\p{Cc}/u.test(path)) throw new UserError("a path cannot hold control characters");
  if (/^~?\//.test(path) || parts.includes("..")) {
    throw new UserError(`${path} is outside the workspace; use a relative path with no ..`);
  }
  if (!parts.length) throw new UserError("a path is required");
  return parts.join("/");
}

interface Answer {
  output: Uint8Array;
  /** Why the script failed: a word of its own, or what a tool said. */
  refusal?: string;
  figure?: number;
}

function readAnswer({ code, output, errors }: Outcome): Answer {
  if (!code) return { output };
  const last = errors.slice(errors.indexOf(STARTED) + STARTED.length).trim().split("\n").at(-1)!;
  const [refusal, figure] = code === REFUSED ? last.split(" ") : [clipChars(oneLine(last.replace(/.*: /, "")), 200)];
  return { output, refusal: refusal || `it was killed, or took over ${SCRIPT_SECONDS} s`, figure: Number(figure) };
}

/** Each file's bytes are followed by the mark, and then by `+` if they are all of it or `-` if it was not read. */
function splitAtMarks(output: Bytes, mark: string): (Bytes | undefined)[] {
  // One character for each byte, so that offsets agree.
  const text = new TextDecoder("latin1").decode(output);
  const files: (Bytes | undefined)[] = [];
  for (let from = 0, to; (to = text.indexOf(mark, from)) >= 0; from = to + mark.length + 1) {
    files.push(text[to + mark.length] === "+" ? output.subarray(from, to) : undefined);
  }
  return files;
}

function failure(action: string, refusal: string): UserError {
  return new UserError(`cannot ${action}: ${Object.hasOwn(REFUSALS, refusal) ? REFUSALS[refusal] : refusal}`);
}

/**
 * Reads and writes tenants' files from inside a container. This process never opens a path below a workspace, so no
 * link, FIFO or race there can reach the host.
 */
export class Files {
  /** One operation at a time for each tenant, so that parallel writes cannot pass the quota together. */
  #turns = new KeyedQueue<number>();

  constructor(private engine: Engine, private containers: Containers) {}

  async read(tenantId: number, path: string, maxBytes: number, signal: AbortSignal): Promise<Bytes | undefined> {
    const args = [workspacePath(path), maxBytes];
    if (!this.engine.hasWorkspace(tenantId)) return undefined;
    const { output, refusal, figure = 0 } = await this.#run(tenantId, READ, args, signal, maxBytes);
    if (!refusal) return output as Bytes;
    if (refusal === "missing") return undefined;
    if (refusal !== "large") throw failure(`read ${path}`, refusal);
    throw new UserError(`${path} is ${formatBytes(figure)}; the limit is ${formatBytes(maxBytes)}`);
  }

  async readSome(
    tenantId: number,
    paths: readonly string[],
    maxBytes: number,
    signal: AbortSignal,
  ): Promise<(Bytes | undefined)[]> {
    if (!this.engine.hasWorkspace(tenantId)) return paths.map(() => undefined);
    let room = BATCH.pathBytes;
    const batch = paths.slice(0, BATCH.files).filter((path, i) => (room -= byteLength(path)) > 0 || !i);
    const mark = `\n${randomHex(16)}`;
    const args = [maxBytes, BATCH.bytes, mark, ...batch.map((path) => `./${path}`)];
    const { output, refusal } = await this.#run(tenantId, READ_SOME, args, signal, maxBytes + BATCH.bytes + MB);
    const files = splitAtMarks(output as Bytes, mark).slice(0, batch.length);
    if (!files.length) throw failure("read the workspace", refusal ?? "its files keep changing");
    return files;
  }

  async write(tenantId: number, path: string, bytes: Uint8Array, signal: AbortSignal): Promise<void> {
    const { quotaBytes } = this.engine.settings;
    const args = [workspacePath(path), bytes.length, quotaBytes, `.${randomHex(8)}.tmp`];
    const { refusal, figure } = await this.#run(tenantId, WRITE, args, signal, KB, bytes);
    if (!refusal) return;
    if (refusal !== "quota") throw failure(`write ${path}`, refusal);
    throw new UserError(
      `workspace quota exceeded: ${figure} of ${quotaBytes} bytes are used, and ${path} needs ${bytes.length}; ` +
        "remove files with /exec rm",
    );
  }

  async list(
    tenantId: number,
    { folder, skipped, limit }: Listing,
    signal: AbortSignal,
  ): Promise<{ path: string; size: number }[]> {
    if (!this.engine.hasWorkspace(tenantId)) return [];
    const pruned = skipped.flatMap((name) => ["-o", "-type", "d", "-name", name]);
    const args = [folder && workspacePath(folder), limit, MAX_LISTING_BYTES, ...pruned];
    const { output, refusal } = await this.#run(tenantId, LIST, args, signal, MAX_LISTING_BYTES);
    if (refusal === "missing") return [];
    if (refusal) throw failure("list the workspace", refusal);
    const rows = fromUtf8(output).matchAll(/(?<=^|\n)\d+ (\d+) \.\/([^\n]+)\n/g);
    const above = folder.slice(0, folder.lastIndexOf("/") + 1);
    return rows.take(limit).map(([, size, path]) => ({ path: above + path, size: Number(size) })).toArray();
  }

  /** Runs a script in the tenant's container, or in a passing one if that is absent, dead or full of processes. */
  #run(
    tenantId: number,
    script: string,
    args: (string | number)[],
    signal: AbortSignal,
    maxBytes: number,
    input?: Uint8Array,
  ): Promise<Answer> {
    const { engine, containers } = this;
    const command = ["timeout", "-s", "KILL", SCRIPT_SECONDS, "sh", "-c", script, "sh", ...args].map(String);
    const answer = this.#turns.run(tenantId, async () => {
      signal.throwIfAborted();
      const container = await containers.acquireIfLive(tenantId);
      let outcome = container && await engine.docker.run(["exec", "-i", container.id, ...command], input, maxBytes)
        .finally(() => containers.release(container));
      if (!outcome?.errors.includes(STARTED)) outcome = await engine.runOnce(tenantId, command, input, maxBytes);
      if (!outcome.errors.includes(STARTED)) throw new Error(complaint(outcome.errors));
      return readAnswer(outcome);
    });
    return abortable(answer, signal);
  }
}
