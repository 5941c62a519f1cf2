import type { Writ, WritResult } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { byteLength, formatBytes, MB, toUtf8 } from "../../base/text.ts";
import { relativePath } from "../../store/conversations/artifact_path.ts";
import { Artifacts } from "../../store/conversations/artifacts.ts";
import {
  announceFile,
  MAX_LISTED,
  MAX_READ_BYTES,
  MAX_READ_RESULT_BYTES,
  parseWriteArgs,
  presentFile,
} from "./content.ts";
import { linksToArtifact } from "../memory/graph.ts";
import type { TenantContext } from "../tenant/context.ts";
import { READING, WRITING } from "../traits.ts";

const MAX_BYTES_PER_RUN = 10 * MB;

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

/** Agents often write `./notes.md`, or the path as `/exec` shows it. */
const cleanPath = (path: string): string => relativePath(path.replace(/^(\/workspace\/|(\.\/)+)/, ""));

async function persist({ store, conversationId }: TenantContext, path: string, content: string): Promise<string> {
  if (!conversationId) return `WARN: ${path} was sent but not saved, since this run has no conversation`;
  const mimeType = MIME_TYPES.get(path.slice(path.lastIndexOf(".") + 1).toLowerCase()) ?? "text/plain";
  try {
    const saved = await store.of(Artifacts).save(conversationId, path, toUtf8(content), mimeType);
    if (!saved) throw new UserError("the conversation has been deleted");
    return `OK: wrote ${saved.artifact.size} bytes to ${path}, and saved it as artifact #${saved.artifact.id}`;
  } catch (error) {
    if (error instanceof UserError) return `ERR: ${path} was sent but not saved: ${error.message}`;
    throw error;
  }
}

function writeWrit(context: TenantContext): Writ {
  let written = 0;
  return {
    verb: "write",
    ...WRITING,
    usage: "/write [--persist] <path> - send the user a file (--persist also keeps it), like this:\n" +
      "/write notes/todo.md\nthe whole content\n/endwrite",
    help: `/write [--persist] <path>, then the file's whole content, then a line with only /endwrite.
The content is taken literally, so put no fence around it. The user gets the file, and so does the sandbox if there \
is one. --persist also keeps it with the conversation (up to 1 MB), for /read in a later turn.`,
    async run({ args, body = "" }, stream) {
      const { path: given, persist: keeps } = parseWriteArgs(args);
      const path = cleanPath(given);
      const size = byteLength(body);
      if (written + size > MAX_BYTES_PER_RUN) return `ERR: a run may write ${formatBytes(MAX_BYTES_PER_RUN)} in all`;
      // Claimed before any wait, so that parallel agents cannot pass the limit together.
      written += size;
      await context.workspace?.write(path, body, stream.signal).catch((error) => {
        written -= size;
        throw error;
      });
      announceFile(stream, path, body);
      return keeps ? persist(context, path, body) : `OK: wrote ${size} bytes to ${path}`;
    },
  };
}

async function readById(context: TenantContext, id: number, entryId: number): Promise<WritResult | string> {
  const artifact = await context.store.of(Artifacts).withContent(id);
  if (!artifact) return `ERR: no artifact #${id}`;
  if (artifact.conversation_id === context.conversationId || (entryId && await linksToArtifact(context, entryId, id))) {
    return presentFile(artifact.path, artifact.content);
  }
  return `ERR: artifact #${id} belongs to another conversation; add via=mem:<entry>, naming an entry linked to it`;
}

function readWrit(context: TenantContext): Writ {
  const { store, conversationId, workspace } = context;
  return {
    verb: "read",
    ...READING,
    usage: "/read <path or #id> - read a saved file",
    help: `/read <path> returns this conversation's saved file, else the sandbox's.
/read #<id> returns a saved file by its number. Another conversation's needs via=mem:<entry>, naming a memory entry \
that links to it. Past 32 KB the middle is left out.`,
    maxBytes: MAX_READ_RESULT_BYTES,
    async run({ args }, { signal }) {
      const [, id, entryId] = /^#(\d{1,15})(?:\s+via=mem:#?(\d{1,15}))?$/.exec(args) ?? [];
      if (id) return readById(context, Number(id), Number(entryId ?? 0));
      const path = cleanPath(args);
      const artifact = await store.of(Artifacts).at(conversationId, path);
      if (artifact) return readById(context, artifact.id, 0);
      const bytes = await workspace?.read(path, MAX_READ_BYTES, signal);
      return bytes ? presentFile(path, bytes) : `ERR: no file ${path}; /list shows what there is`;
    },
  };
}

function listWrit({ store, conversationId, workspace }: TenantContext): Writ {
  return {
    verb: "list",
    ...READING,
    usage: "/list - list saved files",
    example: "/list",
    help: `/list\nLists this conversation's saved files, then those in the sandbox: up to ${MAX_LISTED} in all.`,
    async run(_call, { signal }) {
      const artifacts = conversationId ? await store.of(Artifacts).list(conversationId, {}, MAX_LISTED + 1) : [];
      const files = await workspace?.list(MAX_LISTED + 1, signal) ?? [];
      const lines = [
        ...artifacts.map(({ id, path, size }) => `#${id} ${path} (${formatBytes(size)})`),
        ...files.map(({ path, size }) => `${path} (${formatBytes(size)}, sandbox)`),
      ];
      if (lines.splice(MAX_LISTED).length) lines.push(`[truncated at ${MAX_LISTED}]`);
      return { ok: true, body: lines.join("\n") || "OK: there are no files" };
    },
  };
}

/** `/read`, `/list` and `/write` on the server: artifacts, `file` events and the sandbox, never the host's disk. */
export function tenantFileWrits(context: TenantContext): Writ[] {
  return [readWrit(context), listWrit(context), writeWrit(context)];
}
