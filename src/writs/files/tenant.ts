import type { AnyWrit } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { formatBytes, MB } from "../../base/text.ts";
import { MOUNT_POINT } from "../../integrations/sandbox/settings.ts";
import { relativePath } from "../../store/conversations/artifact_path.ts";
import { Artifacts } from "../../store/conversations/artifacts.ts";
import { linksToArtifact } from "../memory/graph.ts";
import type { TenantContext } from "../tenant/context.ts";
import type { Files, FoundFile } from "./files.ts";
import { artifactFiles } from "./homes/artifacts.ts";
import { sandboxFiles } from "./homes/sandbox.ts";
import { fileWrits } from "./writs.ts";

/** Of the files that a run sends, each of which is an event in its log. */
const MAX_BYTES_PER_RUN = 10 * MB;
const MAX_EDIT_BYTES = 2 * MB;

/** Agents often write `./notes.md`, or the path as `/exec` shows it. */
function resolve(given: string): string {
  const path = given.replace(/^\/workspace(\/|$)/, "").split("/").filter((name) => name !== ".").join("/");
  return path && relativePath(path);
}

/** `#<id>`, which for another conversation's artifact needs `via=mem:<entry>`. */
async function byReference(
  context: TenantContext,
  own: Files | undefined,
  given: string,
): Promise<FoundFile | undefined> {
  const [, id, entryId] = /^#(\d{1,15})(?:\s+via=mem:#?(\d{1,15}))?$/.exec(given)?.map(Number) ?? [];
  if (id === undefined) return undefined;
  const artifact = await context.store.of(Artifacts).withContent(id);
  if (!artifact) throw new UserError(`no artifact #${id}`);
  const { path, content: bytes } = artifact;
  if (artifact.conversation_id === context.conversationId) return { home: own, path, bytes };
  if (entryId && await linksToArtifact(context, entryId, id)) return { path, bytes };
  throw new UserError(
    `artifact #${id} belongs to another conversation; add via=mem:<entry>, naming an entry linked to it`,
  );
}

/** The file writs of one run on the server: artifacts, `file` events and the sandbox, never the host's disk. */
export function tenantFileWrits(context: TenantContext): AnyWrit[] {
  const { store, conversationId, workspace } = context;
  const artifacts = conversationId ? artifactFiles(store.of(Artifacts), conversationId) : undefined;
  let written = context.writtenBytes ?? 0;
  return fileWrits({
    homes: [artifacts, workspace && sandboxFiles(workspace)].filter((home) => home !== undefined),
    root: MOUNT_POINT,
    resolve,
    maxEditBytes: MAX_EDIT_BYTES,
    persistence: { home: artifacts },
    byReference: (given) => byReference(context, artifacts, given),
    claim(bytes) {
      if (written + bytes > MAX_BYTES_PER_RUN) {
        throw new UserError(
          `a run may write ${formatBytes(MAX_BYTES_PER_RUN)} in all, and an edit counts as the whole file`,
        );
      }
      written += bytes;
    },
  });
}
