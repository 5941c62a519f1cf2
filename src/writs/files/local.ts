import type { Stream } from "../../agent/stream.ts";
import type { Writ } from "../../agent/writ.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { isInside, nameOf, parentOf, resolvePath } from "../../base/paths.ts";
import { formatBytes, toUtf8 } from "../../base/text.ts";
import { decodeText } from "../../config/decode.ts";
import { isMissing, readBytes, statOrMissing, writeAtomic } from "../../config/files.ts";
import {
  announceFile,
  MAX_LISTED,
  MAX_READ_BYTES,
  MAX_READ_RESULT_BYTES,
  parseWriteArgs,
  presentFile,
} from "./content.ts";
import { READING, WRITING } from "../traits.ts";

const UNLISTED_FOLDERS = new Set([".git", "node_modules", ".venv", "__pycache__"]);

/** Where a path leads once symbolic links are followed, even if its last parts do not exist yet. */
function realPath(path: string, linksLeft = 40): string {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    if (!isMissing(error) || !linksLeft) throw new UserError(`cannot use that path: ${osReason(error)}`);
  }
  const parent = realPath(parentOf(path), linksLeft);
  const own = resolvePath(parent, nameOf(path));
  let target: string;
  try {
    target = Deno.readLinkSync(own);
  } catch {
    return own;
  }
  return realPath(resolvePath(parent, target), linksLeft - 1);
}

function confine(root: string, path: string): string {
  if (!path) throw new UserError("a path is required");
  if (path.startsWith("~/")) throw new UserError(`${path} is outside the working folder`);
  const real = realPath(resolvePath(root, path));
  if (!isInside(root, real)) throw new UserError(`${path} is outside the working folder`);
  return real;
}

/** A change that `/write` or `/edit` has made. `before` is absent for a new file. */
export interface FileChange {
  path: string;
  realPath: string;
  before: Uint8Array | undefined;
  after: Uint8Array;
}

export interface LocalFileOptions {
  onChange?(change: FileChange, stream: Stream): void;
}

function writeWrit(root: string, { onChange }: LocalFileOptions): Writ {
  return {
    verb: "write",
    ...WRITING,
    usage: "/write <path> - create or replace a file, like this:\n/write notes/todo.md\nthe whole content\n/endwrite",
    help: `/write <path>, then the file's whole content, then a line with only /endwrite.
The content is taken literally, so put no fence around it. The path must be inside the working folder; missing \
folders are created. Without /endwrite nothing is written.`,
    preview({ args, body = "" }) {
      const { path } = parseWriteArgs(args);
      const realPath = confine(root, path);
      const old = readBytes(realPath, MAX_READ_BYTES);
      const before = old && decodeText(old).text;
      return { verb: "write", path, realPath, before: before?.includes("\0") ? undefined : before, after: body };
    },
    run({ args, body = "" }, stream) {
      const { path } = parseWriteArgs(args);
      if (path.endsWith("/")) return `ERR: ${path} names a folder; give a file's path`;
      // Resolved again, since the folder may have changed while the question was open.
      const target = confine(root, path);
      try {
        Deno.mkdirSync(parentOf(target), { recursive: true });
      } catch (error) {
        throw new UserError(`cannot create the folder of ${path}: ${osReason(error)}`);
      }
      const before = readBytes(target, MAX_READ_BYTES);
      writeAtomic(target, body);
      onChange?.({ path, realPath: target, before, after: toUtf8(body) }, stream);
      return `OK: wrote ${announceFile(stream, path, body)} bytes to ${path}`;
    },
  };
}

function readWrit(root: string): Writ {
  return {
    verb: "read",
    ...READING,
    usage: "/read <path> - read a file",
    example: "/read README.md",
    help: "/read <path>\nReturns a text file inside the working folder, or attaches a picture. Past 32 KB the middle " +
      "is left out, so never /write back a file that was truncated.",
    maxBytes: MAX_READ_RESULT_BYTES,
    run({ args: path }) {
      const bytes = readBytes(confine(root, path), MAX_READ_BYTES);
      return bytes ? presentFile(path, bytes) : `ERR: no file ${path}; /list shows what there is`;
    },
  };
}

/** Breadth first, so that a large tree is cut at its depths and not after its first folder. */
function* walk(root: string, start: string): Generator<string> {
  const folders = [start];
  for (const folder of folders) {
    let entries: Deno.DirEntry[];
    try {
      entries = [...Deno.readDirSync(folder)].sort((a, b) => a.name < b.name ? -1 : 1);
    } catch (error) {
      if (folder === start) throw new UserError(`cannot list that folder: ${osReason(error)}`);
      continue;
    }
    for (const { name, isDirectory, isFile } of entries) {
      const path = resolvePath(folder, name);
      const shown = path.slice(root.length).replace(/^\//, "");
      if (isDirectory && !UNLISTED_FOLDERS.has(name)) folders.push(path);
      yield isDirectory ? `${shown}/` : isFile ? `${shown} (${formatBytes(statOrMissing(path)?.size ?? 0)})` : shown;
    }
  }
}

function listWrit(root: string): Writ {
  return {
    verb: "list",
    ...READING,
    usage: "/list [folder] - list files",
    help:
      `/list [folder]\nLists up to ${MAX_LISTED} files and folders of the working folder, nearest first, with sizes.`,
    run({ args }) {
      const found = walk(root, confine(root, args || ".")).take(MAX_LISTED + 1).toArray();
      const more = found.splice(MAX_LISTED).length ? [`[truncated at ${MAX_LISTED}; /list a folder for more]`] : [];
      return { ok: true, body: [...found.sort(), ...more].join("\n") || "OK: the folder is empty" };
    },
  };
}

/** `/read`, `/list` and `/write` on the working folder. `root` must have its symbolic links resolved. */
export function localFileWrits(root: string, options: LocalFileOptions = {}): Writ[] {
  return [readWrit(root), listWrit(root), writeWrit(root, options)];
}
