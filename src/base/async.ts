/** The longest delay that `setTimeout` honours; past it, a timer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Calls `listener` when `signal` aborts, or now if it has. Returns the function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  else signal?.addEventListener("abort", listener, { once: true });
  return () => signal?.removeEventListener("abort", listener);
}

/** Settles as `work` does, or rejects with the signal's reason. The work itself is not stopped. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal?.reason));
    work.then(resolve, reject).finally(stopListening);
  });
}

export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const timer = setTimeout(resolve, Math.min(ms, MAX_TIMER_MS));
  return abortable(promise, signal).finally(() => clearTimeout(timer));
}

/** Lets waiting requests and timers run. A loop over SQLite needs it, since its statements never wait. */
export function yieldToOthers(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** The value of `work`, or `undefined` if it takes longer than `ms`. Leaves no timer behind. */
export function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  const { promise, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => resolve(undefined), Math.min(ms, MAX_TIMER_MS));
  return Promise.race([work, promise]).finally(() => clearTimeout(timer));
}

/** Computes a value on first use and keeps it. A failure is not kept, so the next use tries again. */
export function lazy<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return () =>
    loading ??= load().catch((error) => {
      loading = undefined;
      throw error;
    });
}

/** Runs the tasks of one key in order of arrival. A key takes memory only while it has tasks. */
export class KeyedQueue<Key> {
  #tails = new Map<Key, Promise<unknown>>();

  run<T>(key: Key, task: () => Promise<T>): Promise<T> {
    const result = (this.#tails.get(key) ?? Promise.resolve()).then(task);
    const tail = result.catch(() => {}).then(() => {
      if (this.#tails.get(key) === tail) this.#tails.delete(key);
    });
    this.#tails.set(key, tail);
    return result;
  }
}

/** Runs at most `size` tasks at once. The rest wait in order of arrival. */
export class Semaphore {
  #waiting: (() => void)[] = [];

  constructor(private size: number) {}

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.size > 0) this.size--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.size++;
    }
  }
}
