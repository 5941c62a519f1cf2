import { type Entry, History, type Journal, storedForm } from "../../../agent/history.ts";
import { sleep } from "../../../base/async.ts";
import { messageOf, osReason, UserError } from "../../../base/errors.ts";
import { nameOf } from "../../../base/paths.ts";
import { clipChars, randomHex } from "../../../base/text.ts";
import { makePrivateFolder, statOrMissing } from "../../../config/files.ts";
import { readHistory, writeHistory } from "./history_file.ts";
import { baseOf, type Change, isAbandoned, readRunLog, Revision, RunLog } from "./run_log.ts";

const NAME = /^\w[\w.-]{0,99}$/;
const LOG_ENDING = /\.run-\d+-[0-9a-f]+$/;
const LOCK_TIMEOUT_MS = 30_000;

/**
 * The history of `--continue NAME`. Runs that overlap do not wait for each other: each starts from what is saved, logs
 * its rounds apart, and at its end adds its turn to whatever is saved by then. The log of a run that was killed is
 * added by the next one.
 */
export class NamedHistory implements Journal {
  readonly path: string;
  #folder: string;
  #history!: History;
  #revision!: Revision;
  #loaded = new Map<Entry, number>();
  #log?: RunLog;
  #hasLogFailed = false;

  constructor(home: string, name: string, private warn: (text: string) => void) {
    if (!NAME.test(name)) {
      const rule = "1 to 100 letters, digits, _, - or ., with no - or . first";
      throw new UserError(`--continue takes a name of ${rule}, not ${JSON.stringify(clipChars(name, 120))}`);
    }
    this.#folder = `${home}/histories`;
    this.path = `${this.#folder}/${name}.json`;
  }

  /** Throws if the history could not be saved either, so that no model call is spent first. */
  async open(signal?: AbortSignal): Promise<History> {
    const messages = await this.#locked(() => this.#merge(), signal);
    this.#loaded = new Map(messages.map((message, i) => [message, i]));
    this.#revision = new Revision(await baseOf(messages));
    return this.#history = new History(messages, this);
  }

  append(messages: readonly Entry[]): Promise<void> {
    return this.#record({ keep: this.#revision.items.length, add: messages.map(storedForm) });
  }

  /** Logs only what differs, so that a change near the end costs little. */
  replace(messages: readonly Entry[]): Promise<void> {
    const before = this.#history.messages;
    let keep = 0;
    while (keep < messages.length && messages[keep] === before[keep]) keep++;
    const add = messages.slice(keep).map((message) => this.#loaded.get(message) ?? storedForm(message));
    return this.#record({ keep, add });
  }

  /** Adds the turn to the history's file. A failure is a warning, since the reply is still worth delivering. */
  async close(): Promise<void> {
    try {
      if (this.#log || this.#revision.isWorthSaving) await this.#locked(() => this.#merge(this.#revision));
    } catch (error) {
      const later = this.#log ? `; its rounds wait in ${this.#log.path} for the next run` : "";
      this.warn(`this run was not added to its history: ${messageOf(error)}${later}`);
    } finally {
      this.#log?.close();
    }
  }

  async #record(change: Change): Promise<void> {
    this.#revision.apply(change);
    if (this.#hasLogFailed) return;
    try {
      if (this.#log) await this.#log.write(change);
      else if (this.#revision.isWorthSaving) await this.#locked(() => this.#startLog());
    } catch (error) {
      this.#hasLogFailed = true;
      this.warn(`${this.path} is no longer saved round by round, only when the run ends: ${osReason(error)}`);
    }
  }

  async #startLog(): Promise<void> {
    // A log with no history beside it is taken for that of a history which its user has deleted.
    if (!statOrMissing(this.path)) writeHistory(this.path, { messages: [], merged: [] });
    this.#log = new RunLog(`${this.path}.run-${Date.now()}-${randomHex(4)}`);
    await this.#log.begin(this.#revision.base);
    await this.#log.write({ keep: 0, add: this.#revision.items });
  }

  /** Adds the turns of killed runs, oldest first, and then this run's. Returns the whole history. */
  async #merge(own?: Revision): Promise<Entry[]> {
    const saved = await readHistory(this.path, this.warn);
    const logs = [...Deno.readDirSync(this.#folder)].map(({ name }) => `${this.#folder}/${name}`)
      .filter((path) => LOG_ENDING.test(path) && path.replace(LOG_ENDING, "") === this.path)
      .filter((path) => path !== this.#log?.path && isAbandoned(path)).sort();
    let messages = saved?.messages ?? [];
    for (const path of logs) {
      if (saved && !saved.merged.includes(nameOf(path))) {
        messages = await readRunLog(path)?.mergedInto(messages) ?? messages;
      }
    }
    if (own) messages = await own.mergedInto(messages);
    if (this.#log) logs.push(this.#log.path);
    if (own || (saved && logs.length)) writeHistory(this.path, { messages, merged: logs.map(nameOf) });
    for (const path of logs) Deno.removeSync(path);
    return messages;
  }

  /** One lock serves the folder: it is held only for a read and a write, and the system frees it if we die. */
  async #locked<T>(action: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const folder = this.#folder;
    makePrivateFolder(folder);
    using lock = await Deno.open(`${folder}/.lock`, { create: true, write: true, mode: 0o600 }).catch((error) => {
      throw new UserError(`cannot write in ${folder}: ${osReason(error)}`);
    });
    for (const deadline = Date.now() + LOCK_TIMEOUT_MS; !lock.tryLockSync(true); await sleep(10, signal)) {
      if (Date.now() > deadline) throw new UserError(`another process has kept ${folder}/.lock locked; end it`);
    }
    return await action();
  }
}
