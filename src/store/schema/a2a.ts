import type { Dialect } from "../sql.ts";

export const a2aSchema = (_dialect: Dialect): string => "";
