import { formatBytes, MB } from "../../../base/text.ts";
import type { Workspace } from "../../../integrations/sandbox/workspace.ts";
import type { Files } from "../files.ts";
import { UNLISTED_FOLDERS } from "../search/walk.ts";
import { flatTree, MAX_TREE_FILES } from "./flat_tree.ts";

const MAX_FILE_BYTES = 16 * MB;

/** A tenant's workspace, reached from inside its container. */
export function sandboxFiles(workspace: Workspace): Files {
  return {
    name: "sandbox",
    read: (path, signal) => workspace.read(path, MAX_FILE_BYTES, signal),
    async *readEach(paths, signal) {
      for (let done = 0; done < paths.length;) {
        for (const bytes of await workspace.readSome(paths.slice(done), MAX_FILE_BYTES, signal)) {
          yield { path: paths[done++], bytes };
        }
      }
    },
    write: (path, after, _before, signal) => workspace.write(path, after, signal),
    async browse(folder, signal) {
      const files = await workspace.list({ folder, skipped: UNLISTED_FOLDERS, limit: MAX_TREE_FILES + 1 }, signal);
      return flatTree(new Map(files.map(({ path, size }) => [path, `${path} (${formatBytes(size)}, sandbox)`])));
    },
  };
}
