import type { Route } from "../route.ts";

export const MEMORY_ROUTES: Route[] = [];
