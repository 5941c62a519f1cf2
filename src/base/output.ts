import { sleep, within } from "./async.ts";
import { toUtf8 } from "./text.ts";

interface Sink {
  write(bytes: Uint8Array): Promise<number>;
  isTerminal(): boolean;
}

/** Standard output or error. Every byte is written, in order, however slow the reader; a gone reader is no fault. */
export class Output {
  readonly isTerminal: boolean;
  /** Why writing stopped, if it did: `BrokenPipe` when the reader left. */
  failure?: unknown;
  #queued = "";
  #writing?: Promise<void>;

  /** Text that would queue up beyond `maxQueued` characters is dropped: a stuck log reader must not grow memory. */
  constructor(private sink: Sink, private maxQueued = Infinity) {
    this.isTerminal = sink.isTerminal();
  }

  get readerLeft(): boolean {
    return this.failure instanceof Deno.errors.BrokenPipe;
  }

  write(text: string): void {
    if (this.failure || !text || this.#queued.length > this.maxQueued) return;
    this.#queued += text;
    this.#writing ??= this.#drain();
  }

  line(text = ""): void {
    this.write(`${text}\n`);
  }

  async flush(): Promise<void> {
    await this.#writing;
  }

  /** Gives a reader `ms` to take what is queued, then drops it, so that a stuck one cannot keep the process alive. */
  async flushOrDrop(ms: number): Promise<void> {
    await within(ms, this.flush());
    if (!this.#writing) return;
    this.failure ??= new Deno.errors.BrokenPipe("the reader is stuck");
    this.#writing = undefined;
  }

  async #drain(): Promise<void> {
    await undefined; // Lets the writes of one tick share a system call.
    while (this.#queued && !this.failure) {
      let bytes = toUtf8(this.#queued);
      this.#queued = "";
      while (bytes.length && !this.failure) {
        try {
          bytes = bytes.subarray(await this.sink.write(bytes));
        } catch (error) {
          if (error instanceof Deno.errors.WouldBlock) await sleep(5);
          else this.failure = error;
        }
      }
    }
    this.#writing = undefined;
  }
}

/** The two output streams of the process, which `main.ts` hands to the mode that it starts. */
export interface Streams {
  stdout: Output;
  stderr: Output;
}
