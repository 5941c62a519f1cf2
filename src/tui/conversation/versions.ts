import { osReason, UserError } from "../../base/errors.ts";
import { sha256 } from "../../base/sha256.ts";
import { MB, randomHex } from "../../base/text.ts";
import { makePrivateFolder } from "../../config/files.ts";

export const MAX_VERSIONS_BYTES = 256 * MB;

export const digestOf = (bytes: Uint8Array): Promise<string> => sha256(bytes as Uint8Array<ArrayBuffer>);

/** Files' contents from before and after agents changed them, by digest. Past its size, the oldest are dropped. */
export class FileVersions {
  #bytesUntilPruning = 0;
  #pruning: Promise<void> = Promise.resolve();

  constructor(private folder: string, private maxBytes = MAX_VERSIONS_BYTES) {}

  /** Returns the digest. */
  async keep(bytes: Uint8Array): Promise<string> {
    const digest = await digestOf(bytes);
    const temporary = `${this.folder}/${randomHex(8)}.tmp`;
    makePrivateFolder(this.folder);
    try {
      await Deno.writeFile(temporary, bytes, { mode: 0o600 });
      await Deno.rename(temporary, `${this.folder}/${digest}`);
    } catch (error) {
      await Deno.remove(temporary).catch(() => {});
      throw new UserError(`cannot write to ${this.folder}: ${osReason(error)}`);
    }
    this.#bytesUntilPruning -= bytes.length;
    if (this.#bytesUntilPruning < 0) {
      this.#bytesUntilPruning = this.maxBytes / 16;
      // A store that cannot be pruned now is pruned at a later change.
      this.#pruning = this.#pruning.then(() => this.#prune()).catch(() => {});
    }
    return digest;
  }

  /** Nothing if it has been dropped, or a power cut has left it in part. */
  async get(digest: string): Promise<Uint8Array | undefined> {
    await this.#pruning;
    const bytes = await Deno.readFile(`${this.folder}/${digest}`).catch(() => undefined);
    return bytes && await digestOf(bytes) === digest ? bytes : undefined;
  }

  /** Leaves room for what comes before the next pruning. */
  async #prune(): Promise<void> {
    const files = [];
    for await (const { name } of Deno.readDir(this.folder)) {
      const info = await Deno.stat(`${this.folder}/${name}`).catch(() => undefined);
      if (info) files.push({ name, size: info.size, time: Number(info.mtime) });
    }
    let room = this.maxBytes * 15 / 16;
    for (const { name, size } of files.sort((a, b) => b.time - a.time)) {
      room -= size;
      if (room < 0) await Deno.remove(`${this.folder}/${name}`);
    }
  }
}
