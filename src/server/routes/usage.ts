import type { Route } from "../http/route.ts";

export const USAGE_ROUTES: readonly Route[] = [];
