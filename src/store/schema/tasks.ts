import type { Dialect } from "../sql.ts";

export const tasksSchema = (_dialect: Dialect): string => "";
