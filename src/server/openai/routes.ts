import type { Route } from "../route.ts";

export const OPENAI_ROUTES: Route[] = [];
