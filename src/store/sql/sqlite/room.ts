import { MB } from "../../../base/text.ts";

/** Twice what the write-ahead log holds between checkpoints. */
const RESERVE_BYTES = 8 * MB;
const MARGIN_BYTES = 128 * MB;
/** How long a disk with a second margin to spare is not looked at again. */
const AMPLE_MS = 250;

interface Disk {
  free: number;
  total: number;
}

const reservePath = (database: string): string => `${database}.reserve`;

/** Deletes the file that holds room back. False if there was none. */
export function releaseReserve(database: string): boolean {
  try {
    Deno.removeSync(reservePath(database));
    return true;
  } catch {
    return false;
  }
}

function sizeOf(path: string): number {
  try {
    return Deno.statSync(path).size;
  } catch {
    return 0;
  }
}

/**
 * Keeps room on a database's disk in two ways. A margin stops tenants before the disk is full. A reserve file is given
 * up when something else has filled it all the same.
 */
export class Room {
  #filling?: Promise<void>;
  #ampleUntil = 0;

  private constructor(private database: string, readonly disk: () => Disk) {}

  static async of(database: string): Promise<Room> {
    const { statfsSync } = await import("node:fs");
    return new Room(database, () => {
      const { bavail, blocks, bsize } = statfsSync(database);
      // Some network file systems report no sizes.
      return blocks ? { free: bavail * bsize, total: blocks * bsize } : { free: Infinity, total: Infinity };
    });
  }

  /** Whether the margin would be left once the write-ahead log had been copied into the database. */
  get isAmple(): boolean {
    if (performance.now() < this.#ampleUntil) return true;
    const spare = this.#spare(this.disk());
    if (spare > MARGIN_BYTES) this.#ampleUntil = performance.now() + AMPLE_MS;
    return spare >= 0;
  }

  #spare({ free, total }: Disk): number {
    return free - sizeOf(`${this.database}-wal`) - Math.min(MARGIN_BYTES, total / 4);
  }

  /** Makes the reserve, if it is missing and there is room for it. Never rejects. */
  keepReserve(): Promise<void> {
    return this.#filling ??= this.#fill().catch(() => {}).finally(() => this.#filling = undefined);
  }

  async #fill(): Promise<void> {
    const disk = this.disk();
    const size = Math.floor(Math.min(RESERVE_BYTES, disk.total / 8));
    if (sizeOf(reservePath(this.database)) >= size || this.#spare(disk) < size) return;
    // Random, since a file system that compresses would keep no room for zeros.
    const bytes = new Uint8Array(size);
    for (let at = 0; at < size; at += 65_536) crypto.getRandomValues(bytes.subarray(at, at + 65_536));
    await Deno.writeFile(reservePath(this.database), bytes, { mode: 0o600 });
  }

  async settled(): Promise<void> {
    await this.#filling;
  }
}
