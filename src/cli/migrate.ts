import { UserError } from "../base/errors.ts";
import type { Streams } from "../base/output.ts";
import { plural } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { sqlitePath } from "../store/open.ts";
import { postgresAddress } from "../store/sql/postgres/address.ts";
import { SqliteSnapshot } from "../store/sql/sqlite/snapshot.ts";
import { type Progress, transfer } from "../store/transfer.ts";

const REPORT_EVERY_MS = 2000;

/** `--migrate-to`: copies the SQLite installation into PostgreSQL. */
export async function migrateTo(url: string, config: Config, { stdout, stderr }: Streams): Promise<number> {
  const target = postgresAddress(url.trim(), "the URL", config);
  const path = sqlitePath(config);
  using source = await SqliteSnapshot.open(path);
  if (!source) throw new UserError(`there is nothing to copy: ${path} does not exist`);

  let rows = 0;
  let reportedAt = performance.now();
  const report = ({ table, copied, total, isChecked }: Progress): void => {
    if (!isChecked && performance.now() - reportedAt < REPORT_EVERY_MS) return;
    reportedAt = performance.now();
    if (isChecked) rows += total;
    stdout.line(`  ${table.padEnd(24)} ${isChecked ? "" : `${copied} of `}${plural(total, "row")}`);
  };
  stdout.line(`Copying ${path} to ${target.location}`);
  const wasServed = source.isServed;
  await transfer(source, config.home, target, report);
  stdout.line(`Copied ${plural(rows, "row")}, and every table's count matches. The source was not changed.`);
  stdout.line("To use the copy, set ARBITER_DATABASE_URL to the same URL and start arbiter --api.");
  if (wasServed || source.isServed) {
    stderr.line(
      "WARN: a server is using the source, and what it has stored since the copy began is not in the copy. " +
        "Before you switch, stop it and copy again into an empty database.",
    );
  }
  return 0;
}
