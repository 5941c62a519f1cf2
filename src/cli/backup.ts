import { UserError } from "../base/errors.ts";
import type { Streams } from "../base/output.ts";
import type { Config } from "../config/config.ts";
import { backUp } from "../store/backup.ts";
import { sharedAddress } from "../store/open.ts";

/** `--backup`: copies the database and the scratchpads into a new folder, whether or not a server is running. */
export async function backup(folder: string, config: Config, { stdout }: Streams): Promise<number> {
  const address = sharedAddress(config);
  if (address) {
    throw new UserError(
      `the data is in ${address.location}, scratchpads included; back it up with PostgreSQL's own tool:\n` +
        '  pg_dump --format=custom --file=arbiter.dump "$ARBITER_DATABASE_URL"',
    );
  }
  await backUp(config, folder);
  stdout.line(`Backed up the database and the scratchpads to ${folder}`);
  stdout.line(
    "To restore, stop the server and use that folder as ~/.arbiter. It holds no keys, agent files or workspaces.",
  );
  return 0;
}
