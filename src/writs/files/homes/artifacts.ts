import { UserError } from "../../../base/errors.ts";
import { formatBytes } from "../../../base/text.ts";
import type { Artifacts } from "../../../store/conversations/artifacts.ts";
import type { Bytes, Files } from "../files.ts";
import { flatTree, MAX_TREE_FILES } from "./flat_tree.ts";

const MIME_TYPES = new Map(Object.entries({
  md: "text/markdown",
  html: "text/html",
  css: "text/css",
  csv: "text/csv",
  js: "text/javascript",
  json: "application/json",
  xml: "application/xml",
  svg: "image/svg+xml",
}));

const mimeTypeOf = (path: string): string =>
  MIME_TYPES.get(path.slice(path.lastIndexOf(".") + 1).toLowerCase()) ?? "text/plain";

/** The files that are saved with a conversation. */
export function artifactFiles(artifacts: Artifacts, conversationId: number): Files {
  async function read(path: string): Promise<Bytes | undefined> {
    const artifact = await artifacts.at(conversationId, path);
    return artifact && (await artifacts.withContent(artifact.id))?.content;
  }
  return {
    name: "artifact",
    read,
    async *readEach(paths) {
      for (const path of paths) yield { path, bytes: await read(path) };
    },
    async write(path, after, before) {
      const old = before && !before.subarray(2).includes(0) ? await artifacts.at(conversationId, path) : undefined;
      const saved = await artifacts.save(conversationId, path, after, old?.mime_type ?? mimeTypeOf(path));
      if (!saved) throw new UserError("the conversation has been deleted");
      return `, and saved it as artifact #${saved.artifact.id}`;
    },
    async browse() {
      const all = await artifacts.list(conversationId, {}, MAX_TREE_FILES + 1);
      return flatTree(new Map(all.map(({ id, path, size }) => [path, `#${id} ${path} (${formatBytes(size)})`])));
    },
  };
}
