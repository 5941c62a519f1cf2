import type { Route } from "../http/route.ts";

export const CONSOLE_ROUTES: readonly Route[] = [];
