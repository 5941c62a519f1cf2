// The seam between the file writs and the places where files live. A refusal is a `UserError` with the reason.
import type { Stream } from "../../agent/stream.ts";
import type { Bytes } from "../../integrations/sandbox/workspace.ts";

export type { Bytes };

export interface Entry {
  name: string;
  /** A symbolic link is neither. */
  isFile: boolean;
  isDirectory: boolean;
}

/** The text of an ignore file that lies outside a home, and the way from its folder to the home's root. */
export interface OuterIgnores {
  text: string;
  prefix: string;
}

/** A home's folders, for the length of one call. */
export interface Tree {
  /** `undefined` if there is no such folder. */
  entries(folder: string): Entry[] | undefined;
  /** Its line in `/list`, if it gets one. */
  describe(path: string, entry: Entry): string | undefined;
  outerIgnores?(): OuterIgnores[];
  /** It holds only the nearest of too many files. */
  isPartial?: boolean;
}

/** ASCII words, one of which every match of a pattern holds. */
export interface Words {
  list: string[];
  ignoresCase: boolean;
  test(text: string): boolean;
}

/** One home of files: the working folder, a sandbox or a conversation's artifacts. Paths come from `Scope.resolve`. */
export interface Files {
  /** Tells its files from another home's in an agent's notes. */
  name: string;
  /** `undefined` if there is no such file. */
  read(path: string, signal: AbortSignal): Promise<Bytes | undefined>;
  /**
   * Many files in order, each one's bytes being good until the next comes. One that is missing, too large or unreadable
   * has none. `areListed` says that a tree has just shown them all to be regular files.
   */
  readEach(
    paths: readonly string[],
    signal: AbortSignal,
    areListed?: boolean,
  ): AsyncIterable<{ path: string; bytes?: Bytes }>;
  /** Those of some listed files that may hold one of the words, where that is quicker to find out than to read them. */
  sieve?(paths: string[], words: Words, signal: AbortSignal): Promise<string[]>;
  /** Whole or not at all. `before` is what the caller read. Returns any words to add to the result. */
  write(path: string, after: Bytes, before: Bytes | undefined, signal: AbortSignal): Promise<string | void>;
  /** Throws if the file may not be changed, where that is known without trying. */
  checkWritable?(path: string): void;
  /** A tree that holds at least `folder` and what is below it. */
  browse(folder: string, signal: AbortSignal): Promise<Tree>;
}

export interface FoundFile {
  /** Absent for a file that can only be read. */
  home?: Files;
  path: string;
  bytes: Bytes;
}

/** A change that `/write` or `/edit` has made. `before` is absent for a new file. */
export interface FileChange {
  path: string;
  realPath: string;
  before: Uint8Array | undefined;
  after: Uint8Array;
}

/** The files that one mode's agents can reach. */
export interface Scope {
  /** In the order that a read tries them. */
  homes: readonly Files[];
  /** What a path is below: `realPath` is the two joined. */
  root: string;
  /** The path from the root, which is `""`, with no links or dots in it. Throws if it leads outside. */
  resolve(given: string): string;
  /** Set where `/write` only sends a file unless it is asked to keep it. `home` is where it is then kept. */
  persistence?: { home?: Files };
  /** The file that a reference such as `#12` names, if `given` is one. */
  byReference?(given: string): Promise<FoundFile | undefined>;
  /** The largest file that `/edit` takes on, where others would wait while it is searched. */
  maxEditBytes?: number;
  /** Counts bytes against a limit on writing, or throws. A negative number gives them back. */
  claim?(bytes: number): void;
  onChange?(change: FileChange, stream: Stream): Promise<void> | void;
}

export const join = (folder: string, name: string): string => folder ? `${folder}/${name}` : name;

export function isSame(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  if (!a || !b || a.length !== b.length) return a === b;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
