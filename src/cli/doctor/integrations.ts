import type { Check } from "./check.ts";

export const INTEGRATIONS_CHECKS: Check[] = [];
