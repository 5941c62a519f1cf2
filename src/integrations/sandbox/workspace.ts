import type { Shell } from "../shell/shell.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

export interface Listing {
  /** A folder or a file. `""` is the whole workspace. */
  folder: string;
  /** The names of folders below it that are not entered. */
  skipped: readonly string[];
  limit: number;
}

/** A tenant's folder inside its sandbox. Paths are relative to it; a refusal is a `UserError` with the reason. */
export interface Workspace {
  shell: Shell;
  /** `undefined` if there is no such file. */
  read(path: string, maxBytes: number, signal: AbortSignal): Promise<Bytes | undefined>;
  /** As many of the first files as one call can bring, and at least one. Any that cannot be read is `undefined`. */
  readSome(paths: readonly string[], maxBytes: number, signal: AbortSignal): Promise<(Bytes | undefined)[]>;
  write(path: string, content: Uint8Array, signal: AbortSignal): Promise<void>;
  /** Regular files, nearest first. */
  list(listing: Listing, signal: AbortSignal): Promise<{ path: string; size: number }[]>;
}
