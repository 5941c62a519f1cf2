import { TurnError } from "../../agent/errors.ts";

/** `nohup` starts a program with SIGHUP ignored, and listening for any signal undoes that. Only Linux can tell us. */
function ignoresHangUp(): boolean {
  try {
    // The mask is hexadecimal, and SIGHUP is its lowest bit.
    return /^SigIgn:.*[13579bdf]$/m.test(Deno.readTextFileSync("/proc/self/status"));
  } catch {
    return false;
  }
}

/** Stops a `--send` run on a signal, at its deadline, or on an error that nothing caught. */
export class Stop {
  wasSignalled = false;
  #abort = new AbortController();
  #cleanups: (() => void)[] = [];

  constructor(timeoutSeconds: number | undefined) {
    const signals: Deno.Signal[] = ["SIGINT", "SIGTERM", "SIGQUIT"];
    if (ignoresHangUp()) Deno.addSignalListener("SIGHUP", () => {});
    else signals.push("SIGHUP");
    for (const signal of signals) {
      const listener = (): void => {
        this.wasSignalled = true;
        this.cancel(`stopped by ${signal}`);
      };
      Deno.addSignalListener(signal, listener);
      this.#cleanups.push(() => Deno.removeSignalListener(signal, listener));
    }
    const onStray = (event: ErrorEvent | PromiseRejectionEvent): void => {
      event.preventDefault();
      this.#abort.abort("reason" in event ? event.reason : event.error);
    };
    for (const type of ["error", "unhandledrejection"] as const) {
      addEventListener(type, onStray);
      this.#cleanups.push(() => removeEventListener(type, onStray));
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
