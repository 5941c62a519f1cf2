import { within } from "../../base/async.ts";
import { toUtf8 } from "../../base/text.ts";

export interface Size {
  width: number;
  height: number;
}

export interface TerminalListener {
  input(text: string): void;
  /** The size changed, or something else has drawn on the screen. */
  repaint(): void;
  /** A signal, or the end of input, asks the program to stop with this exit code. */
  end(code: number): void;
  crash(error: unknown): void;
}

/** The device that the UI runs on. */
export interface Terminal {
  size(): Size;
  write(text: string): void;
  open(listener: TerminalListener): void;
  /** Leaves the terminal as it was found. May be called twice. */
  close(): void;
  /** Prints a line that stays, once the terminal is closed. */
  leaveLine(text: string): void;
  /** Stops the process until the shell continues it. */
  suspend(): void;
  /** Hands the terminal to another program for as long as `use` takes. */
  lend<T>(use: () => Promise<T>): Promise<T>;
}

/** Reports of the buttons and the wheel, in the form that has no limit on columns. */
export const MOUSE_ON = "\x1b[?1000h\x1b[?1006h";
export const MOUSE_OFF = "\x1b[?1006l\x1b[?1000l";
/** The alternate screen, bracketed paste, and no wrapping at the right edge; then the reverse. */
const ENTER = "\x1b[?1049h\x1b[?2004h\x1b[?7l";
const LEAVE = MOUSE_OFF + "\x1b[0m\x1b[?7h\x1b[?2004l\x1b[?1049l\x1b[?25h";
const REPORT_STATUS = "\x1b[5n";
const EXIT_CODES = { SIGHUP: 129, SIGINT: 130, SIGQUIT: 131, SIGTERM: 143 };

/** The terminal on standard input and output. Once its window has closed every call on it fails, and is ignored. */
export class Tty implements Terminal {
  #listener?: TerminalListener;
  #isEntered = false;
  #reading?: Promise<unknown>;
  #lent?: Promise<void>;

  size(): Size {
    try {
      const { columns, rows } = Deno.consoleSize();
      if (columns && rows) return { width: columns, height: rows };
    } catch { /* Falls through to the customary size. */ }
    return { width: 80, height: 24 };
  }

  write(text: string): void {
    if (this.#isEntered) this.#send(text);
  }

  leaveLine(text: string): void {
    this.#send(`${text}\n`);
  }

  #send(text: string): void {
    for (let bytes = toUtf8(text); bytes.length;) {
      try {
        bytes = bytes.subarray(Deno.stdout.writeSync(bytes));
      } catch (error) {
        if (!(error instanceof Deno.errors.WouldBlock)) return;
      }
    }
  }

  open(listener: TerminalListener): void {
    this.#listener = listener;
    for (const [signal, code] of Object.entries(EXIT_CODES)) {
      // While another program has the terminal, the signals of the keyboard are meant for it.
      const isTyped = signal === "SIGINT" || signal === "SIGQUIT";
      Deno.addSignalListener(signal as Deno.Signal, () => {
        if (!isTyped || !this.#lent) listener.end(code);
      });
    }
    Deno.addSignalListener("SIGWINCH", () => listener.repaint());
    Deno.addSignalListener("SIGCONT", () => this.#resume());
    const crash = (event: Event, error: unknown): void => {
      event.preventDefault();
      listener.crash(error);
    };
    addEventListener("error", (event) => crash(event, event.error));
    addEventListener("unhandledrejection", (event) => crash(event, event.reason));
    addEventListener("unload", () => this.close());
    this.#enter();
    this.#read(listener);
  }

  close(): void {
    this.#leave();
    this.#listener = undefined;
  }

  suspend(): void {
    this.#leave();
    // The whole group, as the terminal itself would do: a wrapper such as `deno task` must stop too.
    Deno.kill(0, "SIGTSTP");
    this.#resume();
  }

  async lend<T>(use: () => Promise<T>): Promise<T> {
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#lent = promise;
    if (this.#reading) {
      // A read cannot be cancelled, and would take the other program's first key. The terminal's answer ends it.
      this.write(REPORT_STATUS);
      await within(500, this.#reading);
    }
    this.#leave();
    try {
      return await use();
    } finally {
      this.#lent = undefined;
      this.#resume();
      resolve();
    }
  }

  async #read(listener: TerminalListener): Promise<void> {
    const buffer = new Uint8Array(65_536);
    const decoder = new TextDecoder();
    while (this.#listener) {
      const count = await (this.#reading = Deno.stdin.read(buffer).catch(() => null));
      this.#reading = undefined;
      if (count === null) return listener.end(EXIT_CODES.SIGHUP);
      listener.input(decoder.decode(buffer.subarray(0, count), { stream: true }));
      await this.#lent;
    }
  }

  #resume(): void {
    if (this.#lent || !this.#listener) return;
    this.#enter();
    this.#listener.repaint();
  }

  #enter(): void {
    this.#setRaw(true);
    if (this.#isEntered) return;
    this.#isEntered = true;
    this.write(ENTER);
  }

  #leave(): void {
    if (!this.#isEntered) return;
    this.write(LEAVE);
    this.#isEntered = false;
    this.#setRaw(false);
  }

  #setRaw(isRaw: boolean): void {
    try {
      Deno.stdin.setRaw(isRaw);
    } catch { /* The window has closed. */ }
  }
}
