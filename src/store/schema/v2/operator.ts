import type { Dialect } from "../../sql/sql.ts";

export const operatorSchema = (_dialect: Dialect): string => "";
