import { useEffect, useState } from "preact/hooks";
import { type Query, withQuery } from "../api/client.ts";

/** The address after its `#`: `#/runs/ab12?state=failed`. */
export interface Route {
  view: string;
  id: string;
  query: Record<string, string | undefined>;
}

function current(): Route {
  const [path, search] = location.hash.split(/\?(.*)/s);
  const [, view = "", id = ""] = path.split("/");
  // An id goes into the paths of requests, which it must not be able to leave.
  return { view, id: id.replace(/[^\w-]/g, "_"), query: Object.fromEntries(new URLSearchParams(search)) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(current);
  useEffect(() => {
    const update = (): void => setRoute(current());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return route;
}

export const href = (path: string, query?: Query): string => `#/${withQuery(path, query)}`;

export function go(path: string, query?: Query): void {
  location.hash = href(path, query);
}
