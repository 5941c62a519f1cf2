import type { DatabaseSync } from "node:sqlite";
import { messageOf, UserError } from "../../../base/errors.ts";
import { statOrMissing } from "../../../config/files.ts";
import { openSqliteFile } from "./file.ts";
import { decodeRow } from "../text_codec.ts";

/** The file's time and size if nobody has it open, in which case it has no write-ahead log. */
function restingState(path: string): string | undefined {
  if (statOrMissing(`${path}-wal`)) return undefined;
  const info = statOrMissing(path);
  return `${info?.mtime?.getTime()} ${info?.size}`;
}

/** A SQLite database as it was at one moment, read without changing it or leaving files beside it. */
export class SqliteSnapshot implements Disposable {
  readonly version: number;

  private constructor(readonly path: string, private db: DatabaseSync, private resting: string | undefined) {
    db.exec("BEGIN");
    this.version = this.all<{ user_version: number }>("PRAGMA user_version")[0].user_version;
  }

  /** `undefined` if there is no such file. */
  static async open(path: string): Promise<SqliteSnapshot | undefined> {
    if (!statOrMissing(path)) return undefined;
    const resting = restingState(path);
    // Even a read-only connection creates the log and its index, unless it is told that nobody writes.
    const name = resting ? `file:${path.split("/").map(encodeURIComponent).join("/")}?immutable=1` : path;
    try {
      return new SqliteSnapshot(path, await openSqliteFile(name, true), resting);
    } catch (error) {
      throw new UserError(messageOf(error).replace(name, () => path));
    }
  }

  *rows<Row>(text: string): Generator<Row, void> {
    for (const row of this.db.prepare(text).iterate()) yield decodeRow<Row>(row);
  }

  all<Row>(text: string): Row[] {
    return [...this.rows<Row>(text)];
  }

  /** False if the file was at rest and has since been opened, so that what was read may mix two moments. */
  get isIntact(): boolean {
    return !this.resting || restingState(this.path) === this.resting;
  }

  /** Whether a server is using the file. */
  get isServed(): boolean {
    if (!statOrMissing(`${this.path}.lock`)) return false;
    using lock = Deno.openSync(`${this.path}.lock`);
    return !lock.tryLockSync(false);
  }

  [Symbol.dispose](): void {
    this.db.close();
  }
}
