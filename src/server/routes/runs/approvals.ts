import type { Route } from "../../http/route.ts";

export const APPROVAL_ROUTES: readonly Route[] = [];
