import { formatBytes, plural } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { statOrMissing } from "../../config/files.ts";
import { SCHEMA_VERSION } from "../../store/schema/migrations.ts";
import { postgresSettings, sharedAddress, sqlitePath } from "../../store/open.ts";
import type { PostgresAddress } from "../../store/sql/postgres/address.ts";
import { inSession, migrationObstacle, storedVersion } from "../../store/sql/postgres/setup.ts";
import type { Sql } from "../../store/sql/sql.ts";
import { SqliteSnapshot } from "../../store/sql/sqlite/snapshot.ts";
import type { Check, Finding, Installation } from "./check.ts";

const COUNT_TENANTS = "SELECT count(*) AS tenants FROM tenants";
/** Beside its pool, a server has one connection for its lease and one for notifications. */
const EXTRA_CONNECTIONS = 2;

function formatNote(version: number): string {
  return version ? `format ${version}, which the server will update` : "the server will create its tables";
}

async function* checkSqlite(path: string): AsyncIterable<Finding> {
  using db = await SqliteSnapshot.open(path);
  if (!db) return yield ["off", `SQLite: no ${path} yet; --api and --add-tenant create it`];
  const [{ quick_check: damage }] = db.all<{ quick_check: string }>("PRAGMA quick_check(1)");
  if (damage !== "ok" && db.isIntact) return yield ["fault", `${path} is damaged; restore it from a backup\n${damage}`];
  const facts = [
    formatBytes(statOrMissing(path)!.size + (statOrMissing(`${path}-wal`)?.size ?? 0)),
    db.version === SCHEMA_VERSION
      ? plural(db.all<{ tenants: number }>(COUNT_TENANTS)[0].tenants, "tenant")
      : formatNote(db.version),
    db.isServed && "a server is running",
  ];
  yield ["ok", `SQLite at ${path}: ${facts.filter(Boolean).join(", ")}`];
}

async function inspectPostgres(tx: Sql, { location }: PostgresAddress, config: Config): Promise<Finding[]> {
  const needed = postgresSettings(config).poolSize + EXTRA_CONNECTIONS;
  const version = await storedVersion(tx, location);
  const [{ release, standby, allowed }] = await tx.all<{ release: string; standby: boolean; allowed: number }>(
    `SELECT split_part(current_setting('server_version'), ' ', 1) AS release, pg_is_in_recovery() AS standby,
       CAST(current_setting('max_connections') AS INTEGER) AS allowed`,
  );
  const title = `PostgreSQL ${release} at ${location}`;
  if (standby) return [["fault", `${title} is a standby; use the primary`]];
  if (version < SCHEMA_VERSION) {
    const obstacle = await migrationObstacle(tx, location, version);
    return [obstacle ? ["fault", obstacle] : ["ok", `${title}: ${formatNote(version)}`]];
  }
  const [{ tenants, servers }] = await tx.all<{ tenants: number; servers: number }>(
    `SELECT (${COUNT_TENANTS}) AS tenants, count(*) AS servers FROM servers WHERE expires_ms >= ${tx.dialect.nowMs}`,
  );
  const findings: Finding[] = [["ok", `${title}: ${plural(tenants, "tenant")}, ${plural(servers, "server")} running`]];
  if ((servers + 1) * needed > allowed) {
    const fix = "raise it, or lower ARBITER_DATABASE_POOL_SIZE";
    findings.push(["warn", `max_connections (${allowed}) has no room for another server's ${needed}; ${fix}`]);
  }
  return findings;
}

/** Only reads, and creates neither the file nor the tables. */
async function* checkDatabase({ config }: Installation): AsyncIterable<Finding> {
  const address = sharedAddress(config);
  if (!address) return yield* checkSqlite(sqlitePath(config));
  yield* await inSession(address, "read only", (tx) => inspectPostgres(tx, address, config));
}

export const DATABASE_CHECKS: Check[] = [["Database", checkDatabase]];
