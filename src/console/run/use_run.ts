import { useEffect, useMemo, useState } from "preact/hooks";
import { messageOf } from "../../base/errors.ts";
import { useApi } from "../api/client.ts";
import { followRun } from "../api/events.ts";
import { RunTree } from "./tree.ts";

/** However fast events come, the page is drawn no more often than this. */
const DRAW_MS = 40;
/** While a run is quiet, its open bars grow at this pace. */
const TICK_MS = 250;

export interface LiveRun {
  tree: RunTree;
  /** The run's end, or the present by the server's clock. */
  now: number;
  /** Why the connection is down, while it is being tried again. */
  trouble?: string;
  /** Why the run cannot be read at all. */
  error?: string;
}

/** Follows a run, and draws the calling component again as it moves. */
export function useRun(id: string): LiveRun {
  const api = useApi();
  const run = useMemo((): LiveRun => ({ tree: new RunTree(), now: 0 }), [id]);
  const [, setDrawn] = useState(0);
  useEffect(() => {
    const { tree } = run;
    const leaving = new AbortController();
    let timer: ReturnType<typeof setTimeout>;
    let due = Infinity;
    const draw = (): void => {
      due = Infinity;
      const isOver = tree.done || run.error;
      run.now = isOver || !tree.isTimed ? tree.latest : Math.max(tree.latest, api.now());
      setDrawn((n) => n + 1);
      if (!isOver) drawIn(TICK_MS);
    };
    const drawIn = (ms: number): void => {
      if (performance.now() + ms >= due || leaving.signal.aborted) return;
      due = performance.now() + ms;
      clearTimeout(timer);
      timer = setTimeout(draw, ms);
    };
    followRun(api, id, {
      onEvents(events) {
        for (const event of events) tree.add(event);
        drawIn(DRAW_MS);
      },
      onConnection(trouble) {
        run.trouble = trouble;
        drawIn(DRAW_MS);
      },
    }, leaving.signal).catch((error) => {
      run.error = messageOf(error);
      drawIn(0);
    });
    return () => {
      leaving.abort();
      clearTimeout(timer);
    };
  }, [run]);
  return run;
}
