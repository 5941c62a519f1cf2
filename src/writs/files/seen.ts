// What an agent has seen of each file. It is kept in the history's notes, so it lasts exactly as long as they do.
import type { Notes } from "../../agent/history.ts";
import type { Stream } from "../../agent/stream.ts";
import { UserError } from "../../base/errors.ts";
import { sha256 } from "../../base/sha256.ts";
import type { Bytes, Files } from "./files.ts";
import type { Span } from "./text/find.ts";

/** A note is a digest of the file, then this or the stretches of its text that were shown: `<digest> 0-90 200-340`. */
const WHOLE = "whole";
const MAX_SPANS = 50;
/** How many of the files that an agent has seen are looked at before and after each of its commands. */
const MAX_FOLLOWED = 200;

const subjectOf = (home: Files, path: string): string => `${home.name}:${path}`;
const digestOf = async (bytes: Bytes): Promise<string> => (await sha256(bytes)).slice(0, 16);

export async function seenWhole(home: Files, path: string, bytes: Bytes): Promise<Notes> {
  return { [subjectOf(home, path)]: `${await digestOf(bytes)} ${WHOLE}` };
}

/** For a file that was shown, but not as what would have to be written back: a picture or a PDF. */
export const seenRendered = (home: Files, path: string): Notes => ({ [subjectOf(home, path)]: null });

/** Adds a stretch to what has been seen of this version of a file, whose text has `length` characters. */
export async function seenPart(
  { history }: Stream,
  { home, path, bytes }: { home: Files; path: string; bytes: Bytes },
  shown: Span,
  length: number,
): Promise<Notes> {
  const subject = subjectOf(home, path);
  const digest = await digestOf(bytes);
  const [known, ...parts] = history.notes.get(subject)?.split(" ") ?? [];
  const earlier = known === digest
    ? parts.map((part) => part === WHOLE ? [0, length] : part.split("-").map(Number))
    : [];
  const spans: number[][] = [];
  for (const [from, to] of [...earlier, [shown.from, shown.to]].sort((a, b) => a[0] - b[0])) {
    const last = spans.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else spans.push([from, to]);
  }
  const isWhole = spans[0][0] === 0 && spans[0][1] === length;
  return {
    [subject]: `${digest} ${isWhole ? WHOLE : spans.slice(0, MAX_SPANS).map((span) => span.join("-")).join(" ")}`,
  };
}

/** An agent that knew the whole of a file still does after its own edit. */
export async function seenEdited(
  stream: Stream,
  home: Files,
  path: string,
  before: Bytes,
  after: Bytes,
): Promise<Notes> {
  const note = stream.history.notes.get(subjectOf(home, path));
  return note === `${await digestOf(before)} ${WHOLE}` ? seenWhole(home, path, after) : {};
}

/** Throws unless the agent has seen all of the file as it now is, or has never read it. */
export async function checkSeen({ history }: Stream, home: Files, path: string, bytes: Bytes): Promise<void> {
  const note = history.notes.get(subjectOf(home, path));
  if (note === undefined) return;
  if (!note?.endsWith(WHOLE)) {
    throw new UserError(
      `you have ${note ? "seen only part" : "not all"} of ${path}${note ? "" : " in view"}, so /write would destroy ` +
        "the rest. Change it with /edit, or /read all of it first",
    );
  }
  if (note !== `${await digestOf(bytes)} ${WHOLE}`) {
    throw new UserError(
      `${path} has changed since you read it, so /write would undo that. Use /edit, or /read it again`,
    );
  }
}

async function digestsOf(home: Files, paths: string[], signal: AbortSignal): Promise<Map<string, string>> {
  const digests = new Map<string, string>();
  for await (const { path, bytes } of home.readEach(paths, signal)) if (bytes) digests.set(path, await digestOf(bytes));
  return digests;
}

/** Call it before a command. Its result, called afterwards, gives notes that make the command's changes the agent's own. */
export async function followSeen(home: Files, { history, signal }: Stream): Promise<() => Promise<Notes>> {
  const prefix = subjectOf(home, "");
  const paths = [...history.notes].filter(([subject, note]) => subject.startsWith(prefix) && note?.endsWith(WHOLE))
    .slice(-MAX_FOLLOWED).map(([subject]) => subject.slice(prefix.length));
  const before = await digestsOf(home, paths, signal);
  const current = paths.filter((path) => history.notes.get(prefix + path) === `${before.get(path)} ${WHOLE}`);
  return async () => {
    const changed = [...await digestsOf(home, current, signal)].filter(([path, digest]) => digest !== before.get(path));
    return Object.fromEntries(changed.map(([path, digest]) => [prefix + path, `${digest} ${WHOLE}`]));
  };
}
