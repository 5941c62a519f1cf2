import type { Config } from "../config/config.ts";
import { type PostgresAddress, postgresAddress } from "./sql/postgres/address.ts";
import type { PostgresSettings } from "./sql/postgres/postgres.ts";
import type { Database } from "./sql/sql.ts";
import type { SqliteOptions } from "./sql/sqlite/sqlite.ts";

export const sqlitePath = ({ home }: Config): string => `${home}/tenants.db`;

export const leaseSeconds = ({ env }: Config): number =>
  env.number("ARBITER_LEASE_SECONDS", 30, { min: 1, max: 86_400 });

/** `undefined` where SQLite is in use. */
export function sharedAddress(config: Config): PostgresAddress | undefined {
  const url = config.secrets.fromEnv("ARBITER_DATABASE_URL");
  return url ? postgresAddress(url, "ARBITER_DATABASE_URL", config) : undefined;
}

export function postgresSettings(config: Config): PostgresSettings {
  return {
    poolSize: config.env.number("ARBITER_DATABASE_POOL_SIZE", 10, { min: 2, max: 1000, whole: true }),
    timeoutSeconds: config.env.number("ARBITER_DATABASE_TIMEOUT_SECONDS", 15, { min: 1, max: 3600 }),
    leaseSeconds: leaseSeconds(config),
  };
}

/** PostgreSQL if `ARBITER_DATABASE_URL` is set, else the SQLite file. Only the driver in use is loaded. */
export async function openDatabase(config: Config, options: SqliteOptions = {}): Promise<Database> {
  const address = sharedAddress(config);
  if (!address) return (await import("./sql/sqlite/sqlite.ts")).Sqlite.open(sqlitePath(config), options);
  return (await import("./sql/postgres/postgres.ts")).Postgres.open(address, postgresSettings(config));
}
