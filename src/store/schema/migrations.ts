import { UserError } from "../../base/errors.ts";
import { a2aSchema } from "./v1/a2a.ts";
import { coreSchema } from "./v1/core.ts";
import { memorySchema } from "./v1/memory.ts";
import { tasksSchema } from "./v1/tasks.ts";
import { durableSchema } from "./v2/durable.ts";
import { operatorSchema } from "./v2/operator.ts";
import { usageSchema } from "./v2/usage.ts";
import type { Dialect } from "../sql/sql.ts";

/** Entry n takes a database from version n to n + 1. A released entry never changes: add another. */
const MIGRATIONS: readonly ((dialect: Dialect) => string)[] = [
  (dialect) => [coreSchema, memorySchema, tasksSchema, a2aSchema].map((schema) => schema(dialect)).join("\n"),
  (dialect) => [durableSchema, operatorSchema, usageSchema].map((schema) => schema(dialect)).join("\n"),
];

export const SCHEMA_VERSION = MIGRATIONS.length;

/** The script that brings a database up to date, or `""`. A driver runs it in one transaction, under a lock. */
export function migrationScript(dialect: Dialect, version: number, location: string): string {
  if (version > SCHEMA_VERSION) {
    const versions = `it has format ${version}, and this release reads up to ${SCHEMA_VERSION}`;
    throw new UserError(`${location} was written by a newer arbiter (${versions}); upgrade arbiter`);
  }
  return MIGRATIONS.slice(version).map((migration) => migration(dialect)).join("\n");
}
