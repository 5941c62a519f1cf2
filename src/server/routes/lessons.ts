import type { Route } from "../route.ts";

export const LESSON_ROUTES: Route[] = [];
