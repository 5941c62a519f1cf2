export type LogFields = Record<string, string | number | boolean | undefined>;

/** Where a long-running process reports what happens. `event` is a fixed snake_case name. */
export interface Log {
  info(event: string, fields?: LogFields): void;
  warn(event: string, fields?: LogFields): void;
  error(event: string, fields?: LogFields): void;
}
