import { osReason, UserError } from "../base/errors.ts";
import { nameOf, parentOf } from "../base/paths.ts";
import { formatBytes, MB, randomHex } from "../base/text.ts";
import { decodeAnyText, type Decoded, decodeText, lineAt, unixLineEnds } from "./decode.ts";

export const MAX_CONFIG_BYTES = MB;

export function isMissing(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

export function statOrMissing(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw new UserError(`cannot read ${path}: ${osReason(error)}`);
  }
}

/** The bytes of a regular file, or `undefined` if there is none. Never blocks on a pipe or a device. */
export function readBytes(path: string, limit: number): Uint8Array<ArrayBuffer> | undefined {
  const info = statOrMissing(path);
  if (!info) return undefined;
  if (!info.isFile) throw new UserError(`${path} is ${info.isDirectory ? "a folder, " : ""}not a regular file`);
  if (info.size > limit) {
    throw new UserError(`${path} is ${formatBytes(info.size)}; the limit is ${formatBytes(limit)}`);
  }
  try {
    return Deno.readFileSync(path);
  } catch (error) {
    throw new UserError(`cannot read ${path}: ${osReason(error)}`);
  }
}

function cleanText(path: string, { text, badLine }: Decoded): string {
  const line = badLine ?? (text.includes("\0") ? lineAt(text, text.indexOf("\0")) : undefined);
  if (line) throw new UserError(`${path}:${line}: not UTF-8 or UTF-16 text; save the file as UTF-8`);
  // DOS editors end a file with Ctrl-Z.
  return unixLineEnds(text.endsWith("\x1a") ? text.slice(0, -1) : text);
}

/** A file that a person wrote, as clean text whichever editor saved it, or `undefined` if there is none. */
export function readText(path: string, limit = MAX_CONFIG_BYTES): string | undefined {
  const bytes = readBytes(path, limit);
  return bytes && cleanText(path, decodeText(bytes));
}

/** Like `readText`, for prose: there a legacy encoding is worth a guess, and a stray byte does no harm. */
export async function readProse(path: string, limit: number): Promise<string | undefined> {
  const bytes = readBytes(path, limit);
  return bytes && cleanText(path, { text: (await decodeAnyText(bytes)).text });
}

/** The folders from the repository's root down to `cwd`; outside a repository, `cwd` alone. */
export function foldersDownTo(cwd: string): string[] {
  // A worktree's `.git` is a file. An empty folder is only the local sandbox's mount point.
  const isRoot = (folder: string): boolean => {
    const git = statOrMissing(`${folder}/.git`);
    return !!git && (!git.isDirectory || !isEmpty(`${folder}/.git`));
  };
  const folders = [cwd];
  while (!isRoot(folders[0])) {
    if (folders[0] === "/") return [cwd];
    folders.unshift(parentOf(folders[0]));
  }
  return folders;
}

function isEmpty(folder: string): boolean {
  try {
    return ![...Deno.readDirSync(folder)].length;
  } catch {
    return false;
  }
}

/** The first line of a one-value file that is neither blank nor a comment, without quotes around it. */
export function readValue(path: string): string | undefined {
  const line = readText(path)?.split("\n").map((line) => line.replaceAll("\u200b", "").trim())
    .find((line) => line && !/^(#|\/\/)/.test(line));
  return line?.replace(/\s+(#|\/\/).*$/, "").replace(/,$/, "").replace(/^(["'])(.*)\1$/, "$2") || undefined;
}

/** Like `readValue`, for a key or token: refuses another user's file and makes a loose one private. */
export function readSecret(path: string): string | undefined {
  const info = statOrMissing(path);
  if (!info) return undefined;
  if (info.uid !== Deno.uid()) throw new UserError(`${path} belongs to another user; fix it with chown, or remove it`);
  if (info.isFile && info.mode !== null && info.mode & 0o077) {
    try {
      Deno.chmodSync(path, 0o600);
    } catch { /* A read-only mount, as container secrets are, is still usable. */ }
  }
  return readValue(path);
}

/** Makes a folder, and those above it, for the owner alone. */
export function makePrivateFolder(path: string): void {
  try {
    Deno.mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new UserError(`cannot create ${path}: ${osReason(error)}`);
  }
}

/** A hidden, unused path in the same folder, from which a rename is atomic. */
export function temporaryBeside(path: string): string {
  return `${parentOf(path)}/.${nameOf(path).slice(0, 50)}.${randomHex(4)}.tmp`;
}

/**
 * Replaces a file whole or not at all, even across a power cut. It keeps its mode unless `mode` is given.
 * Synchronous, so that a signal handler never runs while the temporary file exists.
 */
export function writeAtomic(path: string, content: string | Uint8Array, mode?: number): void {
  const temporary = temporaryBeside(path);
  mode ??= statOrMissing(path)?.mode ?? undefined;
  try {
    if (typeof content === "string") Deno.writeTextFileSync(temporary, content, { createNew: true, mode });
    else Deno.writeFileSync(temporary, content, { createNew: true, mode });
    const file = Deno.openSync(temporary);
    try {
      file.syncSync();
    } finally {
      file.close();
    }
    Deno.renameSync(temporary, path);
  } catch (error) {
    try {
      Deno.removeSync(temporary);
    } catch { /* It was never created. */ }
    throw new UserError(`cannot write ${path}: ${osReason(error)}`);
  }
}

/** Renames a file that cannot be read, so that nothing overwrites it. Returns its new path. */
export function setAside(path: string): string {
  const aside = `${path}.unreadable-${new Date().toISOString().slice(0, 10)}-${randomHex(3)}`;
  Deno.renameSync(path, aside);
  return aside;
}
