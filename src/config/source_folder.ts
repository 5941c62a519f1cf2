import { osReason, UserError } from "../base/errors.ts";
import { isInside } from "../base/paths.ts";
import { isMissing } from "./files.ts";

const MAX_ENTRIES = 5000;

/** A folder from which agents or skills are loaded. */
export interface SourceFolder {
  path: string;
  /** The real path of the repository that holds it, which may be a stranger's. */
  repository?: string;
}

export function realPathOf(path: string): string | undefined {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw new UserError(`cannot read ${path}: ${osReason(error)}`);
  }
}

/** The names in a folder that are not hidden, in order. A missing folder has none. */
export function namesIn({ path }: SourceFolder): string[] {
  let names: string[];
  try {
    names = [...Deno.readDirSync(path)].map(({ name }) => name).filter((name) => !name.startsWith("."));
  } catch (error) {
    if (isMissing(error)) return [];
    throw new UserError(`cannot read ${path}: ${osReason(error)}`);
  }
  if (names.length > MAX_ENTRIES) throw new UserError(`${path} holds over ${MAX_ENTRIES} entries; move some away`);
  return names.sort();
}

/** Through a link, a repository could put any file of the user's into a prompt. */
export function refuseLinkOut({ repository }: SourceFolder, path: string): void {
  const realPath = repository && realPathOf(path);
  if (realPath && !isInside(repository, realPath)) {
    throw new UserError(`${path}: it is a link that leads out of the repository; put a copy there instead`);
  }
}
