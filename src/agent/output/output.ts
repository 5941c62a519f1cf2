/** A JSON Schema for a turn's final reply, checked and ready for use. */
export interface OutputSchema {
  /** As it was given, for the prompt. */
  schema: unknown;
  /** The reply's JSON text alone, or what is wrong with it. */
  check(reply: string): Promise<{ json: string; faults?: undefined } | { json?: undefined; faults: string[] }>;
}
