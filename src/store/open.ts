import { UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import type { Database } from "./sql.ts";
import type { SqliteOptions } from "./sqlite.ts";

export const sqlitePath = ({ home }: Config): string => `${home}/tenants.db`;

export const leaseSeconds = ({ env }: Config): number =>
  env.number("ARBITER_LEASE_SECONDS", 30, { min: 1, max: 86_400 });

/** PostgreSQL if `ARBITER_DATABASE_URL` is set, else the SQLite file. Only the driver in use is loaded. */
export async function openDatabase(config: Config, options: SqliteOptions = {}): Promise<Database> {
  const address = config.secrets.fromEnv("ARBITER_DATABASE_URL");
  if (!address) return (await import("./sqlite.ts")).Sqlite.open(sqlitePath(config), options);
  if (!/^postgres(ql)?:\/\//.test(address) || !URL.canParse(address)) {
    throw new UserError("ARBITER_DATABASE_URL must look like postgres://user:password@host:5432/database");
  }
  return (await import("./postgres.ts")).Postgres.open(address, leaseSeconds(config));
}
