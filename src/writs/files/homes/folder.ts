// deno-lint-ignore-file require-await
import { osReason, UserError } from "../../../base/errors.ts";
import { isInside, nameOf, parentOf, resolvePath } from "../../../base/paths.ts";
import { formatBytes, MB } from "../../../base/text.ts";
import { decodeText } from "../../../config/decode.ts";
import { foldersDownTo, isMissing, readBytes, statOrMissing } from "../../../config/files.ts";
import { type Bytes, type Files, isSame, type OuterIgnores, type Tree } from "../files.ts";
import { checkWritable, replaceFile } from "./replace.ts";

const MAX_FILE_BYTES = 128 * MB;
const SMALL_FILE_BYTES = MB;

/** Where a path leads once symbolic links are followed, even if its last parts do not exist yet. */
function realPath(path: string, linksLeft = 40): string {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    if (!isMissing(error) || !linksLeft) throw new UserError(`cannot use that path: ${osReason(error)}`);
  }
  const parent = realPath(parentOf(path), linksLeft);
  const own = resolvePath(parent, nameOf(path));
  let target: string;
  try {
    target = Deno.readLinkSync(own);
  } catch {
    return own;
  }
  return realPath(resolvePath(parent, target), linksLeft - 1);
}

/** `Scope.resolve` for the working folder. */
export function confine(root: string, path: string, hidden: readonly string[] = []): string {
  const real = /^~(\/|$)/.test(path) ? undefined : realPath(resolvePath(root, path));
  if (!real || !isInside(root, real)) throw new UserError(`${path} is outside the working folder`);
  if (hidden.some((folder) => isInside(folder, real))) throw new UserError(`${path} is hidden from agents`);
  return real.slice(root.length).replace(/^\//, "");
}

function readIfAble(path: string): Bytes | undefined {
  try {
    return readBytes(path, MAX_FILE_BYTES);
  } catch {
    return undefined;
  }
}

/** Takes half the system calls of `readBytes`, but would wait for ever on a pipe. */
function readIfSmall(path: string, buffer: Bytes): Bytes | undefined {
  try {
    using file = Deno.openSync(path);
    const count = file.readSync(buffer) ?? 0;
    // Some file systems end a read early, but only at the end of a block.
    return count % 512 ? buffer.subarray(0, count) : undefined;
  } catch {
    return undefined;
  }
}

/** What the repository that holds the working folder ignores. */
function outerIgnores(root: string): OuterIgnores[] {
  const folders = foldersDownTo(root);
  const files = [[folders[0], ".git/info/exclude"], ...folders.slice(0, -1).map((folder) => [folder, ".gitignore"])];
  return files.flatMap(([folder, name]) => {
    const bytes = readIfAble(`${folder}/${name}`);
    return bytes ? [{ text: decodeText(bytes).text, prefix: root.slice(folder.length).replace(/^\//, "") }] : [];
  });
}

function treeOf(root: string, start: string, hidden: readonly string[]): Tree {
  return {
    entries(folder) {
      try {
        const path = resolvePath(root, folder);
        const entries = [...Deno.readDirSync(path)];
        return hidden.length ? entries.filter(({ name }) => !hidden.includes(resolvePath(path, name))) : entries;
      } catch (error) {
        if (folder === start && !isMissing(error)) throw new UserError(`cannot list that folder: ${osReason(error)}`);
        return undefined;
      }
    },
    describe(path, { isFile, isDirectory }) {
      if (isDirectory) return `${path}/`;
      try {
        return isFile ? `${path} (${formatBytes(statOrMissing(`${root}/${path}`)?.size ?? 0)})` : path;
      } catch {
        return path;
      }
    },
    outerIgnores: () => outerIgnores(root),
  };
}

/** The working folder. `root` must have its symbolic links resolved. */
export function folderFiles(root: string, hidden: readonly string[] = []): Files {
  const read = (path: string): Bytes | undefined => readBytes(resolvePath(root, path), MAX_FILE_BYTES);
  return {
    name: "file",
    read: async (path) => read(path),
    async *readEach(paths, _signal, areListed) {
      const buffer = areListed ? new Uint8Array(SMALL_FILE_BYTES) : undefined;
      for (const path of paths) {
        const whole = `${root}/${path}`;
        yield { path, bytes: (buffer && readIfSmall(whole, buffer)) ?? readIfAble(whole) };
      }
    },
    sieve: async (...args) => (await import("./sieve.ts")).sieve(root, ...args),
    async write(path, after, before) {
      // Nothing is awaited from here on, so no other agent's change can come between the look and the write.
      if (confine(root, `./${path}`) !== path || !isSame(read(path), before)) {
        throw new UserError(`${path} changed just now, so nothing was written; /read it again`);
      }
      replaceFile(resolvePath(root, path), after);
    },
    checkWritable: (path) => checkWritable(resolvePath(root, path)),
    browse: async (folder) => treeOf(root, folder, hidden),
  };
}
