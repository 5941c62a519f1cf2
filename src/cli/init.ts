import { STARTERS } from "../agent/definition/starters.ts";
import type { Output } from "../base/output.ts";
import { plural } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { makePrivateFolder, statOrMissing, writeAtomic } from "../config/files.ts";

/** `--init`: writes the starters as files to edit. */
export function init({ home }: Config, force: boolean, stdout: Output): number {
  const folder = `${home}/agents`;
  makePrivateFolder(folder);
  const written: string[] = [];
  const kept: string[] = [];
  for (const { id, ...constitution } of STARTERS) {
    const name = `${id}.json`;
    const keeps = !force && statOrMissing(`${folder}/${name}`);
    if (!keeps) writeAtomic(`${folder}/${name}`, `${JSON.stringify(constitution, null, 2)}\n`);
    (keeps ? kept : written).push(name);
  }
  stdout.line("Initialized ~/.arbiter/");
  stdout.line(`${force ? "Reset" : "Wrote"} ${plural(written.length, "agent")} in ${folder}/`);
  for (const name of written) stdout.line(`  ${name}`);
  if (kept.length) stdout.line(`Kept ${plural(kept.length, "existing file")} (--force resets them)`);
  for (const name of kept) stdout.line(`  ${name}`);
  return 0;
}
