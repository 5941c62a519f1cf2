import type { Route } from "../route.ts";

export const TODO_ROUTES: Route[] = [];
