import type { Check } from "./check.ts";

export const SANDBOX_CHECKS: Check[] = [];
