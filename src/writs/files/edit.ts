import type { Stream } from "../../agent/stream.ts";
import type { Writ } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { formatBytes, plural } from "../../base/text.ts";
import { isPdf } from "../../integrations/documents/extract.ts";
import { type Changes, changing, type Plan, type Save } from "./change.ts";
import { type Files, isSame, type Scope } from "./files.ts";
import { findFile, missing, unquoted } from "./paths.ts";
import { Pace } from "./search/pace.ts";
import { seenEdited } from "./seen.ts";
import { EDIT_FORM, editBlock, parseEdits, writeEdits } from "./text/edit_block.ts";
import { applyEdits, type Edit } from "./text/edits.ts";
import { checkSecretsKept } from "./text/secrets.ts";
import { toTextFile } from "./text/text_file.ts";

interface EditInput {
  path: string;
  edits: Edit[];
}

const MAX_EDITS = 100;

function checkEdits(edits: readonly Edit[]): void {
  if (!edits.length || edits.length > MAX_EDITS) throw new UserError(`give from 1 to ${MAX_EDITS} changes at once`);
  if (edits.some(({ old }) => !old)) {
    throw new UserError(
      "nothing was changed: a search text is empty. To add lines, search for the line beside them and repeat it in " +
        "the replacement; to create a file, use /write",
    );
  }
}

async function plan(scope: Scope, { path: written, edits }: EditInput, stream: Stream): Promise<Plan> {
  const { signal, runtime: { redact } } = stream;
  const given = unquoted(written);
  checkEdits(edits);
  const found = await findFile(scope, given, signal);
  if (!found) throw await missing(scope, given, signal);
  const { home, path, bytes } = found;
  if (!home) throw new UserError(`${given} belongs to another conversation, and can only be read`);
  if (bytes.length > (scope.maxEditBytes ?? Infinity)) {
    throw new UserError(
      `${given} is over ${formatBytes(scope.maxEditBytes!)}, too large for /edit; change it with /exec`,
    );
  }
  home.checkWritable?.(path);
  const old = isPdf(bytes) ? undefined : await toTextFile(bytes);
  if (!old) throw new UserError(`${given} is not a text file, so it cannot be edited`);
  const { file, lines } = await applyEdits(old, edits, { path: given, redact, pace: new Pace(signal) });
  if (file.text === old.text) {
    throw new UserError("nothing was changed: the replacement is the same as the text it matches");
  }
  checkSecretsKept(given, old.text, file.text, redact);

  const saveIn = async (home: Files): Promise<Save> => (
    { home, path, before: bytes, after: file.bytes, notes: await seenEdited(stream, home, path, bytes, file.bytes) }
  );
  // `/write --persist` leaves the same file in two homes, and they are kept the same.
  const other = scope.homes[scope.homes.indexOf(home) + 1];
  const hasTwin = other && isSame(await other.read(path, signal).catch(() => undefined), bytes);
  const where = `${lines.length > 1 ? "lines" : "line"} ${lines.join(", ")}`;
  return {
    given,
    path,
    before: old.text,
    after: file.text,
    save: await saveIn(home),
    copy: hasTwin ? await saveIn(other) : undefined,
    report: (remark) => `OK: made ${plural(edits.length, "change")} to ${given}, at ${where}${remark}`,
  };
}

export function editWrit(scope: Scope, changes: Changes): Writ<EditInput> {
  const text = { type: "string" } as const;
  return {
    verb: "edit",
    grantedBy: ["write"],
    block: editBlock,
    usage: `/edit <path> - one or more changes; each SEARCH must match once:\n${
      EDIT_FORM.replace("<path>", "src/app.js")
    }`,
    help: `${EDIT_FORM}
A block holds one or more such changes, and all are made or none. Each search text must match in exactly one place, \
indentation included; it may be part of a line. An empty replacement deletes it. If the text itself has a line of \
=======, write all three markers with 12 signs. The file keeps its encoding and line ends.`,
    input: {
      description: "Change part of a file. Each old must match exactly once; all edits apply or none.",
      schema: {
        type: "object",
        properties: {
          path: text,
          edits: {
            type: "array",
            items: { type: "object", properties: { old: text, new: text }, required: ["old", "new"] },
          },
        },
        required: ["path", "edits"],
      },
      fromText: ({ args, body = "" }) => ({ path: args, edits: parseEdits(body) }),
      toText: ({ path, edits }) => ({ args: path, body: writeEdits(edits) }),
    },
    ...changing(scope, changes, (input: EditInput, stream) => plan(scope, input, stream)),
  };
}
