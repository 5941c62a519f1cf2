import { DatabaseSync } from "node:sqlite";
import { sleep } from "../../../base/async.ts";
import { messageOf, osReason, UserError } from "../../../base/errors.ts";
import { parentOf } from "../../../base/paths.ts";
import { makePrivateFolder, statOrMissing } from "../../../config/files.ts";
import { migrationScript, SCHEMA_VERSION } from "../../schema/migrations.ts";
import type { Dialect } from "../sql.ts";
import { releaseReserve } from "./room.ts";

/** "arbt", in the file's header. */
const APPLICATION_ID = 0x61726274;
const BUSY_TIMEOUT_MS = 5000;

export const SQLITE: Dialect = {
  name: "sqlite",
  id: "INTEGER PRIMARY KEY AUTOINCREMENT",
  blob: "BLOB",
  nowMs: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
  forUpdate: "",
  skipLocked: "",
  forKeyShare: "",
};

/** Errors from `exec()` carry no code, so the text decides. */
export const isBusy = (error: unknown): boolean => /database (table )?is locked/.test(messageOf(error));

export const isFull = (error: unknown): boolean => /disk is full|disk I\/O error/.test(messageOf(error));

function notOurs(path: string): UserError {
  return new UserError(`${path} is not an arbiter database, and was left as it is; move it away to start afresh`);
}

function pendingMigrations(db: DatabaseSync, path: string): string {
  const { owner, version, tables } = db.prepare(
    `SELECT application_id AS owner, user_version AS version, (SELECT count(*) FROM sqlite_schema) AS tables
     FROM pragma_application_id, pragma_user_version`,
  ).get() as Record<string, number>;
  if (owner !== APPLICATION_ID && (owner || version || tables)) throw notOurs(path);
  return migrationScript(SQLITE, version, path);
}

function connect(path: string, readOnly: boolean): DatabaseSync {
  const db = new DatabaseSync(path, { readOnly });
  db.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
  return db;
}

function openOnce(path: string, readOnly: boolean): DatabaseSync {
  // A connection that can write changes a file even by closing, so another program's is found out without one.
  const probe = connect(path, true);
  let isCurrent = false;
  try {
    isCurrent = !pendingMigrations(probe, path);
  } catch (error) {
    probe.close();
    throw error;
  }
  if (readOnly) return probe;
  probe.close();

  const db = connect(path, false);
  try {
    // This takes effect only on a file that is still empty.
    if (!isCurrent) db.exec("PRAGMA auto_vacuum = INCREMENTAL");
    // FULL, so that what was acknowledged survives a power cut and not only a crash.
    db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864");
    db.exec("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON");
    if (isCurrent) return db;
    db.exec("BEGIN IMMEDIATE");
    db.exec(`${pendingMigrations(db, path)}
      PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${SCHEMA_VERSION}; COMMIT`);
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** Opens the file, creating and migrating it unless `readOnly`. Safe when several processes start at once. */
export async function openSqliteFile(path: string, readOnly: boolean): Promise<DatabaseSync> {
  if (!readOnly && !statOrMissing(path)) {
    makePrivateFolder(parentOf(path));
    try {
      Deno.openSync(path, { create: true, append: true, mode: 0o600 }).close();
    } catch (error) {
      throw new UserError(`cannot create ${path}: ${osReason(error)}`);
    }
  }
  // The switch to WAL ignores the busy timeout.
  for (const deadline = Date.now() + 2 * BUSY_TIMEOUT_MS;; await sleep(10 + 40 * Math.random())) {
    try {
      return openOnce(path, readOnly);
    } catch (error) {
      if (error instanceof UserError) throw error;
      if (/not a database/.test(messageOf(error))) throw notOurs(path);
      if (/malformed/.test(messageOf(error))) throw new UserError(`${path} is damaged; restore it from a backup`);
      if (!readOnly && isFull(error) && releaseReserve(path)) continue;
      if (!isBusy(error) || Date.now() > deadline) throw new UserError(`cannot open ${path}: ${messageOf(error)}`);
    }
  }
}

/** Rewrites a file that cannot yet give freed pages back. If that is not possible now, the next start tries again. */
export function enableShrinking(db: DatabaseSync, freeBytes: number): void {
  const { mode, bytes } = db.prepare(
    `SELECT auto_vacuum AS mode, page_count * page_size AS bytes
     FROM pragma_auto_vacuum, pragma_page_count, pragma_page_size`,
  ).get() as Record<string, number>;
  if (mode || freeBytes < 3 * bytes) return;
  try {
    db.exec("PRAGMA auto_vacuum = INCREMENTAL; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
  } catch (error) {
    if (!isBusy(error) && !isFull(error)) throw error;
  }
}

/** Keeps a second server off the file until the returned handle is closed, or this process ends. */
export async function lockForServing(path: string): Promise<Deno.FsFile> {
  const file = Deno.openSync(`${path}.lock`, { create: true, write: true, mode: 0o600 });
  // A server that was just killed may take a moment to let go.
  for (let tries = 0; tries < 20; tries++, await sleep(50)) if (file.tryLockSync(true)) return file;
  file.close();
  throw new UserError(`another server is using ${path}; stop it, or run several on PostgreSQL (ARBITER_DATABASE_URL)`);
}
