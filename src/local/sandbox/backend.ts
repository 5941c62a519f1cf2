import type { Layout } from "./layout.ts";

export interface BackendOptions {
  layout: Layout;
  hasNetwork: boolean;
  /** A folder of the sandbox's own. Its `tmp/` is the commands' private one. */
  folder: string;
  /** The user's `PATH`. */
  path: string;
}

/** One operating system's way to enforce a layout. */
export interface Backend {
  /** What to do if it does not start. */
  advice: string;
  /** The command line that runs `argv` inside. */
  wrap(argv: string[]): string[];
  close?(): void;
}
