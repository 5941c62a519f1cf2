import { type Entry, History, isEntry, storedForm } from "../../../agent/history.ts";
import { UserError } from "../../../base/errors.ts";
import { MB } from "../../../base/text.ts";
import { decodeText } from "../../../config/decode.ts";
import { readBytes, setAside, writeAtomic } from "../../../config/files.ts";
import { isObject } from "../../../config/validate.ts";

/** Version 1 held only `role` and `content`. Version 2 adds tool calls, their results, notes and `merged`. */
export const VERSION = 2;
/** Compaction keeps a history within a context window, which is far below this. */
export const MAX_HISTORY_BYTES = 256 * MB;

export interface Saved {
  messages: Entry[];
  /** The run logs that were added last. One that is still on disk must not be added again. */
  merged: string[];
}

/** `{}` for anything but a JSON object. */
export function parseObject(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}

export function refuseNewer(path: string, version: unknown): void {
  if (typeof version !== "number" || version <= VERSION) return;
  throw new UserError(`${path} was saved by a newer arbiter; upgrade, or give --continue another name`);
}

/** Ends a turn that was cut short, so that it is never joined to the one that is saved after it. */
export async function closed(messages: readonly Entry[]): Promise<Entry[]> {
  const history = new History(messages);
  await history.closeTurn();
  return [...history.messages];
}

/** `undefined` if there is no file. A damaged one is set aside. */
export async function readHistory(path: string, warn: (text: string) => void): Promise<Saved | undefined> {
  const bytes = readBytes(path, MAX_HISTORY_BYTES);
  if (!bytes) return undefined;
  const { text, badLine } = decodeText(bytes);
  const { version, messages, merged } = parseObject(badLine ? "" : text);
  refuseNewer(path, version);
  if ((version === 1 || version === VERSION) && Array.isArray(messages) && messages.every(isEntry)) {
    return { messages: await closed(messages.map(storedForm)), merged: Array.isArray(merged) ? merged : [] };
  }
  warn(`${path} is damaged, so the history starts anew; the file is kept as ${setAside(path)}`);
  return { messages: [], merged: [] };
}

export function writeHistory(path: string, { messages, merged }: Saved): void {
  writeAtomic(path, `${JSON.stringify({ version: VERSION, merged, messages }, null, 2)}\n`, 0o600);
}
