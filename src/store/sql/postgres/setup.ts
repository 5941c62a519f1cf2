import postgres from "postgres";
import { messageOf, UserError } from "../../../base/errors.ts";
import { migrationScript, SCHEMA_VERSION } from "../../schema/migrations.ts";
import type { PostgresAddress } from "./address.ts";
import { codeOf, type Connection, POSTGRES, Statements } from "./statements.ts";
import type { Sql } from "../sql.ts";

/** Holds the format's version, and marks the tables beside it as ours. */
export const VERSION_TABLE = "arbiter_schema";

type Options = postgres.Options<Record<string, postgres.PostgresType>>;

/** A statement that follows a lock must see what the lock's last holder wrote. */
export const ISOLATION = "isolation level read committed";

/** A pool that connects when it is first used. */
export function connect({ url }: PostgresAddress, options: Options): postgres.Sql {
  return postgres(url, {
    connect_timeout: 5,
    cancel_timeout: 2,
    keep_alive: 10,
    // The default grows to 20 seconds, for which a server would stay down after the database had returned.
    backoff: (tries) => Math.min(0.05 * tries, 0.5) * (0.5 + Math.random()),
    fetch_types: false,
    onnotice: () => {},
    // BIGINT and NUMERIC would otherwise come back as strings.
    types: { number: { to: 20, from: [20, 1700], serialize: String, parse: Number } },
    ...options,
    connection: { application_name: "arbiter", ...options.connection },
  }) as postgres.Sql;
}

/** Each pattern is tried on the error's code, a space and its message. */
const FIXES: [pattern: RegExp, fix: string][] = [
  [
    /no encryption|SSL off|(SSL|TLS)( connection)? (is )?required|connection is insecure/i,
    "if the server demands TLS, add ?sslmode=verify-full to the URL",
  ],
  [/^SSL_NOT_SUPPORTED/, "turn TLS on in the server, or take sslmode out of the URL"],
  [
    /CERT|certificate/,
    "use the host's name on its certificate, and beside sslmode give its authority as sslrootcert=/path/ca.pem",
  ],
  [/unsupported startup parameter/, "take that parameter out of the URL, since the pooler refuses it"],
  [/^28/, "check the user and the password in the URL"],
  [/^3D000/, "create it first (CREATE DATABASE)"],
  [/^42501/, "make the user the database's owner"],
  [/^25006/, "use the primary, not a standby"],
  [/^(ECONN|ENOTFOUND|EAI_|E\w+UNREACH|CONNECT)/, "check the host and the port, and that PostgreSQL is running"],
];

/** A failure to start using the database, with its fix where one is known. */
export function cannotUse({ location }: PostgresAddress, error: unknown): UserError {
  if (error instanceof UserError) return error;
  const code = codeOf(error) || codeOf((error as Error).cause);
  const fix = FIXES.find(([pattern]) => pattern.test(`${code} ${messageOf(error)}`))?.[1];
  return new UserError(`cannot use ${location}: ${messageOf(error) || code}${fix ? `; ${fix}` : ""}`);
}

/** Runs one transaction on a connection of its own, with no limit on its statements' time. */
export async function inSession<T>(
  address: PostgresAddress,
  mode: "read only" | "read write",
  work: (tx: Sql, connection: Connection) => Promise<T>,
): Promise<T> {
  let session: postgres.Sql | undefined;
  try {
    session = connect(address, { max: 1 });
    return await session.begin(`${ISOLATION} ${mode}`, async (connection) => {
      // A process that is paused with the migration's lock must not keep every other from starting.
      await connection.unsafe("SET LOCAL idle_in_transaction_session_timeout = 60000");
      return await work(new Statements(connection), connection);
    }) as T;
  } catch (error) {
    throw cannotUse(address, error);
  } finally {
    await session?.end({ timeout: 2 });
  }
}

const notOurs = (location: string, tables: string): string =>
  `${location} holds another program's tables (${tables}), and was left as it is; give arbiter a database of its own`;

/** The version of the database's format, or 0 if arbiter has never used it. Throws if this release cannot. */
export async function storedVersion(tx: Sql, location: string): Promise<number> {
  const [{ encoding, columns }] = await tx.all<{ encoding: string; columns: string | null }>(
    `SELECT current_setting('server_encoding') AS encoding, string_agg(CAST(column_name AS TEXT), ',') AS columns
     FROM information_schema.columns WHERE table_schema = current_schema() AND table_name = '${VERSION_TABLE}'`,
  );
  if (encoding !== "UTF8") {
    throw new UserError(`${location} has the encoding ${encoding}; create a database with ENCODING 'UTF8'`);
  }
  if (columns === null) return 0;
  if (!columns.split(",").includes("version")) throw new UserError(notOurs(location, VERSION_TABLE));
  const [{ version }] = await tx.all<{ version: number }>(
    `SELECT coalesce(max(version), 0) AS version FROM ${VERSION_TABLE}`,
  );
  migrationScript(POSTGRES, version, location); // Refuses a newer format.
  return version;
}

/** Why the tables cannot be brought up to date from `version`, as far as can be told without trying. */
export async function migrationObstacle(tx: Sql, location: string, version: number): Promise<string | undefined> {
  const wanted = migrationScript(POSTGRES, version, location).match(/(?<=CREATE TABLE )\w+/g) ?? [];
  const [{ taken, may_create }] = await tx.all<{ taken: string | null; may_create: boolean | null }>(
    `SELECT string_agg(CAST(tablename AS TEXT), ', ' ORDER BY tablename) AS taken,
       has_schema_privilege(current_schema(), 'CREATE') AS may_create
     FROM pg_tables WHERE schemaname = current_schema() AND tablename = ANY (string_to_array(?, ','))`,
    [wanted.join()],
  );
  if (taken) return notOurs(location, taken);
  return may_create ? undefined : `the user may not create tables in ${location}; make the user the database's owner`;
}

/** Inside a transaction: brings the tables up to date. Of several servers, one does it and the rest find it done. */
export async function migrate(tx: Sql, connection: Connection, location: string): Promise<void> {
  await tx.lock("migrate");
  const version = await storedVersion(tx, location);
  if (version === SCHEMA_VERSION) return;
  const obstacle = await migrationObstacle(tx, location, version);
  if (obstacle) throw new UserError(obstacle);
  await connection.unsafe(`CREATE TABLE IF NOT EXISTS ${VERSION_TABLE} (version INTEGER PRIMARY KEY);
    ${migrationScript(POSTGRES, version, location)}
    INSERT INTO ${VERSION_TABLE} VALUES (${SCHEMA_VERSION})`);
}
