import type { Dialect } from "../../sql/sql.ts";

export const durableSchema = (_dialect: Dialect): string => "";
