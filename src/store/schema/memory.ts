import type { Dialect } from "../sql.ts";

export const memorySchema = (_dialect: Dialect): string => "";
