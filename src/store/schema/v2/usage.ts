import type { Dialect } from "../../sql/sql.ts";

export const usageSchema = (_dialect: Dialect): string => "";
