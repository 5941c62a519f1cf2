// What a caller may say about a run besides its message, whether it starts now or on a schedule.
import * as z from "zod";
import type { OutputSchema } from "../../../agent/output/output.ts";
import { loadOutputSchema } from "../../../runs/spec.ts";

export const runOptions = {
  durable: z.boolean().optional().meta({ description: "Go on after a crash or a deploy." }),
  // Not parsed here: a schema's own nulls, as in `const: null`, mean something.
  output_schema: z.unknown().optional().meta({ type: "object", description: "A JSON Schema for the final reply." }),
};

/** From the body as it was sent. Throws a `UserError` for a schema that is refused. */
export function outputSchemaIn(json: unknown): Promise<OutputSchema | undefined> {
  return loadOutputSchema((json as { output_schema?: unknown }).output_schema);
}
