import type { Shell } from "../shell/shell.ts";

/** A tenant's folder inside its sandbox. Paths are relative to it; a refusal is a `UserError` with the reason. */
export interface Workspace {
  shell: Shell;
  /** `undefined` if there is no such file. */
  read(path: string, maxBytes: number, signal: AbortSignal): Promise<Uint8Array | undefined>;
  write(path: string, content: string, signal: AbortSignal): Promise<void>;
  list(limit: number, signal: AbortSignal): Promise<{ path: string; size: number }[]>;
}
