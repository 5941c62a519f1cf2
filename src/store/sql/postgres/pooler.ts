import { within } from "../../../base/async.ts";
import { UserError } from "../../../base/errors.ts";
import { randomHex } from "../../../base/text.ts";
import type { PostgresAddress } from "./address.ts";
import { cannotUse, connect } from "./setup.ts";

const NOTICE_WAIT_MS = 3000;

/**
 * Whether a pooler such as PgBouncer stands before the database. Throws for one that lends a connection for only a
 * transaction at a time, since servers would not hear from each other through it.
 */
export async function isPooled(address: PostgresAddress): Promise<boolean> {
  const sql = connect(address, { max: 1, prepare: false, query_timeout: 15 });
  try {
    // A pooler greets its clients with a process id of its own making.
    const answer = await sql.unsafe("SELECT pg_backend_pid() AS pid");
    if (answer[0].pid === answer.state.pid) return false;
    const channel = `arbiter_probe_${randomHex(8)}`;
    const heard = Promise.withResolvers<true>();
    await sql.listen(channel, () => heard.resolve(true));
    await sql.notify(channel, "");
    if (await within(NOTICE_WAIT_MS, heard.promise)) return true;
    throw new UserError(
      `${address.location} is behind a pooler that passes on no notifications, as PgBouncer does in transaction mode; ` +
        "set pool_mode = session, or connect to PostgreSQL directly",
    );
  } catch (error) {
    throw cannotUse(address, error);
  } finally {
    await sql.end({ timeout: 2 });
  }
}
