import { osReason, UserError } from "../../../base/errors.ts";
import { parentOf } from "../../../base/paths.ts";
import { statOrMissing, temporaryBeside, writeAtomic } from "../../../config/files.ts";

/** Root may write to anything, so the mode is looked at as well as tried. */
export function checkWritable(path: string): void {
  const info = statOrMissing(path);
  if (!info?.isFile) return;
  try {
    if (info.mode! & 0o222) return Deno.openSync(path, { write: true }).close();
  } catch (error) {
    // A program that is running cannot be opened, but can be replaced.
    if (!(error instanceof Deno.errors.PermissionDenied)) return;
  }
  throw new UserError(`${path} is write-protected; leave it, or ask the user whether it may be changed`);
}

function fill(file: Deno.FsFile, bytes: Uint8Array): void {
  file.seekSync(0, Deno.SeekMode.Start);
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
  file.truncateSync(bytes.length);
  file.syncSync();
}

/** Puts a twin in the file's place. Returns false if it cannot have the same owner, or cannot be put there. */
function swap(path: string, bytes: Uint8Array, { uid, gid, mode }: Deno.FileInfo): boolean {
  const temporary = temporaryBeside(path);
  let isFilling = false;
  try {
    using file = Deno.openSync(temporary, { write: true, createNew: true, mode: 0o600 });
    Deno.chownSync(temporary, uid, gid);
    isFilling = true;
    fill(file, bytes);
    isFilling = false;
    Deno.chmodSync(temporary, mode!);
    Deno.renameSync(temporary, path);
    return true;
  } catch (error) {
    if (statOrMissing(temporary)) Deno.removeSync(temporary);
    if (isFilling) throw error;
    return false;
  }
}

/** Writes through the file itself, and puts the old bytes back if the new ones do not fit on the disk. */
function overwrite(path: string, bytes: Uint8Array, { mode }: Deno.FileInfo): void {
  const old = Deno.readFileSync(path);
  using file = Deno.openSync(path, { write: true });
  try {
    fill(file, bytes);
  } catch (error) {
    fill(file, old);
    throw error;
  }
  // Writing clears the set-user and set-group bits.
  if (file.statSync().mode !== mode) Deno.chmodSync(path, mode!);
}

/**
 * Creates or replaces a user's file, which keeps its mode, owner and hard links. It is atomic unless only writing in
 * place can keep those. Synchronous, so that a signal handler never runs halfway through.
 */
export function replaceFile(path: string, bytes: Uint8Array): void {
  checkWritable(path);
  const info = statOrMissing(path);
  try {
    if (!info) Deno.mkdirSync(parentOf(path), { recursive: true });
    else if (info.nlink! > 1 || !swap(path, bytes, info)) overwrite(path, bytes, info);
  } catch (error) {
    throw new UserError(`cannot write ${path}: ${osReason(error)}`);
  }
  if (!info) writeAtomic(path, bytes);
}
