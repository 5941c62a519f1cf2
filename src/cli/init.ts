import { entriesOf } from "../agent/definition/agent_folder.ts";
import { STARTERS } from "../agent/definition/starters.ts";
import type { Output } from "../base/output.ts";
import { nameOf } from "../base/paths.ts";
import { plural } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { makePrivateFolder, writeAtomic } from "../config/files.ts";

/** `--init`: writes the starters as files to edit. */
export function init({ home }: Config, force: boolean, stdout: Output): number {
  const folder = `${home}/agents`;
  makePrivateFolder(folder);
  const existing = entriesOf({ path: folder }).filter(({ ignored }) => !ignored);
  const written: string[] = [];
  const kept: string[] = [];
  for (const { id, ...constitution } of STARTERS) {
    // The user's file may be in any format, and a JSON one beside it would take its place.
    const own = existing.find((entry) => entry.id === id);
    if (own && !force) kept.push(nameOf(own.path));
    else {
      writeAtomic(`${folder}/${id}.json`, `${JSON.stringify(constitution, null, 2)}\n`);
      written.push(`${id}.json`);
    }
  }
  stdout.line("Initialized ~/.arbiter/");
  stdout.line(`${force ? "Reset" : "Wrote"} ${plural(written.length, "agent")} in ${folder}/`);
  for (const name of written) stdout.line(`  ${name}`);
  if (kept.length) stdout.line(`Kept ${plural(kept.length, "existing file")} (--force resets them)`);
  for (const name of kept) stdout.line(`  ${name}`);
  return 0;
}
