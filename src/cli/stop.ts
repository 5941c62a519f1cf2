import { TurnError } from "../agent/errors.ts";

/** `nohup` starts a program with SIGHUP ignored, and a listener would undo that. Only Linux can tell us. */
function ignoresHangUp(): boolean {
  try {
    // The mask is hexadecimal, and SIGHUP is its lowest bit.
    return /^SigIgn:.*[13579bdf]$/m.test(Deno.readTextFileSync("/proc/self/status"));
  } catch {
    return false;
  }
}

/** Stops a `--send` run on a signal or at its deadline. */
export class Stop {
  wasSignalled = false;
  #abort = new AbortController();
  #cleanups: (() => void)[] = [];

  constructor(timeoutSeconds: number | undefined) {
    const signals: Deno.Signal[] = ["SIGINT", "SIGTERM", "SIGQUIT"];
    if (!ignoresHangUp()) signals.push("SIGHUP");
    for (const signal of signals) {
      const listener = (): void => {
        this.wasSignalled = true;
        this.cancel(`stopped by ${signal}`);
      };
      Deno.addSignalListener(signal, listener);
      this.#cleanups.push(() => Deno.removeSignalListener(signal, listener));
    }
    if (!timeoutSeconds) return;
    const timedOut = new TurnError("timeout", `timed out after ${timeoutSeconds} s; raise --timeout`);
    const timer = setTimeout(() => this.#abort.abort(timedOut), timeoutSeconds * 1000);
    this.#cleanups.push(() => clearTimeout(timer));
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  cancel(reason: string): void {
    this.#abort.abort(new TurnError("cancelled", reason));
  }

  /** Gives signals their usual effect back. */
  release(): void {
    for (const cleanup of this.#cleanups) cleanup();
  }
}
