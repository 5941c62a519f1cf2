import { messageOf, osReason, UserError } from "../base/errors.ts";
import { isInside, parentOf, resolvePath } from "../base/paths.ts";
import { randomHex } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { isMissing, statOrMissing } from "../config/files.ts";
import { sqlitePath } from "./open.ts";
import { openSqliteFile } from "./sql/sqlite/file.ts";

function syncToDisk(path: string): void {
  using file = Deno.openSync(path);
  file.syncSync();
}

/** A file or folder that is deleted meanwhile is left out. A link is copied as what it names, if that is a file. */
function copyFolder(from: string, to: string): void {
  Deno.mkdirSync(to, { mode: 0o700 });
  for (const { name, isDirectory } of Deno.readDirSync(from)) {
    try {
      if (isDirectory) copyFolder(`${from}/${name}`, `${to}/${name}`);
      else if (Deno.statSync(`${from}/${name}`).isFile) {
        Deno.copyFileSync(`${from}/${name}`, `${to}/${name}`);
        syncToDisk(`${to}/${name}`);
      }
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
  }
  syncToDisk(to);
}

/** `VACUUM INTO` reads one moment's data and holds up no writer. SQLite's backup API starts again at each write. */
async function copyDatabase(from: string, to: string): Promise<void> {
  const db = await openSqliteFile(from, true);
  try {
    Deno.writeFileSync(to, new Uint8Array(), { createNew: true, mode: 0o600 });
    db.prepare("VACUUM INTO ?").run(to);
  } finally {
    db.close();
  }
  syncToDisk(to);
}

function refuseUnlessFree(folder: string): void {
  const info = statOrMissing(folder);
  if (!info || (info.isDirectory && ![...Deno.readDirSync(folder)].length)) return;
  throw new UserError(`${folder} already exists, and a backup never overwrites; name a new folder`);
}

/** The copy is made under another name and then renamed, so that a folder with the given name is always whole. */
export async function backUp(config: Config, given: string): Promise<void> {
  const database = sqlitePath(config);
  if (!statOrMissing(database)) throw new UserError(`there is nothing to back up: ${database} does not exist`);
  const folder = resolvePath(Deno.cwd(), given);
  refuseUnlessFree(folder);
  const partial = `${folder}.partial-${randomHex(4)}`;
  const pads = `${config.home}/memory`;
  try {
    Deno.mkdirSync(partial, { recursive: true, mode: 0o700 });
    const hasPads = statOrMissing(pads) !== undefined;
    if (hasPads && isInside(Deno.realPathSync(pads), Deno.realPathSync(partial))) {
      throw new UserError(`it is inside ${pads}, which is being copied`);
    }
    await copyDatabase(database, `${partial}/tenants.db`);
    if (hasPads) copyFolder(pads, `${partial}/memory`);
    syncToDisk(partial);
    Deno.renameSync(partial, folder);
  } catch (error) {
    await Deno.remove(partial, { recursive: true }).catch(() => {});
    const reason = error instanceof UserError ? messageOf(error) : osReason(error);
    throw new UserError(`cannot back up to ${given}: ${reason}; nothing was kept`);
  }
  syncToDisk(parentOf(folder));
}
