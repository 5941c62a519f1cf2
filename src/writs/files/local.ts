import type { AnyWrit } from "../../agent/writ.ts";
import type { Scope } from "./files.ts";
import { confine, folderFiles } from "./homes/folder.ts";
import { fileWrits } from "./writs.ts";

export type { FileChange } from "./files.ts";

export interface LocalFileOptions extends Pick<Scope, "onChange"> {
  /** Real paths that no file writ may show or change. */
  hidden?: readonly string[];
}

/** The file writs on the working folder. `root` must have its symbolic links resolved. */
export function localFileWrits(root: string, { onChange, hidden }: LocalFileOptions = {}): AnyWrit[] {
  const resolve = (path: string): string => confine(root, path, hidden);
  return fileWrits({ homes: [folderFiles(root, hidden)], root, resolve, onChange });
}
