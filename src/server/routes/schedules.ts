import type { Route } from "../route.ts";

export const SCHEDULE_ROUTES: Route[] = [];
