import type { Stream } from "../../agent/stream.ts";
import type { Writ, WritText } from "../../agent/writ.ts";
import { UserError } from "../../base/errors.ts";
import { toUtf8 } from "../../base/text.ts";
import { unfenced } from "../../agent/reply/fences.ts";
import { WRITING } from "../traits.ts";
import { type Changes, changing, type Plan, type Save } from "./change.ts";
import type { Bytes, Files, Scope } from "./files.ts";
import { lookIn, refuseVariable, resolveFile, unquoted } from "./paths.ts";
import { checkSeen, seenWhole } from "./seen.ts";
import { inStyleOf, usualLineEnd } from "./text/line_ends.ts";
import { checkSecretsKept, withSecrets } from "./text/secrets.ts";
import { spliced, toTextFile } from "./text/text_file.ts";

interface WriteInput {
  path: string;
  content: string;
  /** Only on the server. */
  persist?: boolean;
}

const MARKDOWN = /\.(md|mdx|mdc|markdown|mkd|rmd|qmd)$/i;
const FORM = "/write notes/todo.md\nthe whole content\n/endwrite";

const HELP = `/write <path>, then the file's whole content, then a line with only /endwrite.
The content is taken literally, so put no fence around it. Missing folders are created. To change a file, use /edit: \
/write is refused over a file that you have read only in part, or that has changed since you read it.`;

const SERVER_HELP = `
The user gets the file, and so does the sandbox if there is one. /write --persist <path> also keeps it with the \
conversation (up to 1 MB), for /read and /edit in a later turn.`;

function fromText({ args, body = "" }: WritText): WriteInput {
  const path = args.replace(/^--persist(\s+|$)/, "");
  return { path, content: MARKDOWN.test(unquoted(path)) ? body : unfenced(body), persist: path !== args };
}

interface Target extends Save {
  oldText?: string;
  text: string;
}

/** The content in the form of the file that it replaces. */
async function targetIn(
  home: Files,
  { path, bytes: before }: { path: string; bytes?: Bytes },
  content: string,
  { runtime: { redact } }: Stream,
): Promise<Target> {
  home.checkWritable?.(path);
  const old = before && await toTextFile(before);
  let file = { text: content, bytes: toUtf8(content) };
  if (old) {
    const text = inStyleOf(old.text, old.text, withSecrets(old.text, content, redact), usualLineEnd(old.text));
    checkSecretsKept(path, old.text, text, redact);
    file = await spliced(path, old, [{ from: 0, to: old.text.length, text }]);
  }
  const notes = await seenWhole(home, path, file.bytes);
  return { home, path, before, after: file.bytes, notes, oldText: old?.text, text: file.text };
}

async function plan(scope: Scope, { path: written, content, persist }: WriteInput, stream: Stream): Promise<Plan> {
  const given = unquoted(written);
  if (given.endsWith("/")) throw new UserError(`${given} names a folder; give a file's path`);
  const path = resolveFile(scope, given);
  const keeper = scope.persistence?.home;
  const targets: Target[] = [];
  let [exists, warning] = [false, ""];
  for (const home of scope.homes) {
    const old = await lookIn(scope, home, path, stream.signal);
    if (old.bytes) await checkSeen(stream, home, old.path, old.bytes);
    exists ||= !!old.bytes;
    if (home !== keeper || persist) targets.push(await targetIn(home, old, content, stream));
    else if (old.bytes) {
      warning = "; the saved file of that name, which /read gives, is unchanged: write with --persist to replace it";
    }
  }
  if (!exists) await refuseVariable(scope, given, stream.signal);
  const [save, copy] = [targets.find(({ home }) => home !== keeper), targets.find(({ home }) => home === keeper)];
  const main = save ?? copy;
  const size = (main?.after ?? toUtf8(content)).length;
  return {
    given,
    path: main?.path ?? path,
    before: main?.oldText,
    after: main?.text ?? content,
    save,
    copy,
    report: (remark) =>
      persist && scope.persistence && !keeper
        ? `WARN: ${path} was sent but not saved, since this run has no conversation`
        : `OK: wrote ${size} bytes to ${scope.persistence ? path : given}${remark}${warning}`,
  };
}

export function writeWrit(scope: Scope, changes: Changes): Writ<WriteInput> {
  const sends = !!scope.persistence;
  return {
    verb: "write",
    ...WRITING,
    usage: sends
      ? `/write [--persist] <path> - send the user a file (--persist also keeps it):\n${FORM}`
      : `/write <path> - create a file:\n${FORM}`,
    help: HELP + (sends ? SERVER_HELP : ""),
    input: {
      description: sends
        ? "Send the user a whole file. persist also keeps it for later turns."
        : "Create a file, or replace all of one. To change part, use edit.",
      schema: {
        type: "object",
        properties: {
          path: { type: "string" },
          content: { type: "string" },
          ...(sends && { persist: { type: "boolean" } }),
        },
        required: ["path", "content"],
      },
      fromText,
      toText: ({ path, content, persist }) => ({ args: persist ? `--persist ${path}` : path, body: content }),
    },
    ...changing(scope, changes, (input: WriteInput, stream) => plan(scope, input, stream)),
  };
}
