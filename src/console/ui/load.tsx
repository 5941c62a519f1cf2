// The loading, failed and empty states that every view shares.
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../base/errors.ts";
import { type Api, ApiError, useApi } from "../api/client.ts";

export interface Load<T> {
  /** The latest answer, which stays while a later request fails. */
  data?: T;
  error?: string;
  reload(): void;
}

/** Asks again when `inputs` change, and every `everyMs` while the tab is shown. */
export function useLoad<T>(ask: (api: Api) => Promise<T>, inputs: unknown[] = [], everyMs = 0): Load<T> {
  const api = useApi();
  const key = JSON.stringify(inputs);
  const [state, setState] = useState<{ key: string; data?: T; error?: string }>({ key });
  const [reloads, setReloads] = useState(0);
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout>;
    let isCurrent = true;
    const attempt = async (): Promise<void> => {
      let waitMs = everyMs;
      try {
        const data = await ask(api);
        if (isCurrent) setState({ key, data });
      } catch (error) {
        if (isCurrent) {
          setState((old) => ({ key, data: old.key === key ? old.data : undefined, error: messageOf(error) }));
        }
        if (error instanceof ApiError) waitMs = Math.max(waitMs, error.retryAfterSeconds * 1000);
      }
      if (isCurrent && everyMs) timer = setTimeout(whenShown, waitMs);
    };
    const whenShown = (): unknown => document.hidden ? timer = setTimeout(whenShown, 500) : attempt();
    attempt();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [key, reloads]);
  return { ...(state.key === key && state), reload: () => setReloads((n) => n + 1) };
}

export interface Action {
  isBusy: boolean;
  error?: string;
  run(work: (api: Api) => Promise<unknown>): Promise<void>;
}

/** For a button or a form: one request at a time, and why the last one failed. */
export function useAction(): Action {
  const api = useApi();
  const isBusy = useRef(false);
  const [state, setState] = useState<{ error?: string }>({});
  return {
    ...state,
    isBusy: isBusy.current,
    async run(work) {
      if (isBusy.current) return;
      isBusy.current = true;
      setState({});
      const error = await work(api).then(() => undefined, messageOf);
      isBusy.current = false;
      setState({ error });
    },
  };
}

export function Problem({ text, retry }: { text?: string; retry?(): void }): VNode | null {
  if (!text) return null;
  return (
    <p class="notice bad" role="alert">
      <span>{text}</span>
      {retry && <button type="button" onClick={retry}>Try again</button>}
    </p>
  );
}

export const Loading = (): VNode => <p class="state loading" role="status">Loading…</p>;

interface Props<T> {
  load: Load<T>;
  /** Shown in place of an empty list. */
  empty?: ComponentChildren;
  children(data: T): ComponentChildren;
}

export function Loaded<T>({ load: { data, error, reload }, empty, children }: Props<T>): VNode {
  const isEmpty = empty && Array.isArray(data) && !data.length;
  return (
    <>
      <Problem text={error} retry={reload} />
      {data === undefined ? !error && <Loading /> : isEmpty ? <p class="state">{empty}</p> : children(data)}
    </>
  );
}
