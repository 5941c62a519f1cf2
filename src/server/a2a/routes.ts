import type { Route } from "../route.ts";

export const A2A_ROUTES: Route[] = [];
