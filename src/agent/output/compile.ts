import { dereference, type OutputUnit, type Schema, validate } from "@cfworker/json-schema";
import { runInNewContext } from "node:vm";
import { sleep } from "../../base/async.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { byteLength, clipChars, formatBytes, KB } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";
import { TurnError } from "../errors.ts";
import { unfenced } from "../reply/fences.ts";
import type { OutputSchema } from "./output.ts";
import { checkShape } from "./schema_shape.ts";

const MAX_SCHEMA_BYTES = 64 * KB;
/** How many schemas may apply to one value through `$ref`, `allOf` and the like. */
const MAX_EXPANSION = 10_000;
const MAX_FAULTS = 10;
/** A check holds the event loop, so it gets a few short tries: a busy machine may spoil one, a runaway pattern all. */
const CHECK_MS = 80;
const CHECK_TRIES = 4;

type Lookup = Record<string, Schema | boolean>;

/** Refuses a `$ref` that leads outside, and references that loop or multiply without going into the value. */
function checkReferences(lookup: Lookup): void {
  const sizes = new Map<Schema, number | undefined>();
  const sizeOf = (schema: Schema | boolean | undefined): number => {
    if (!isObject(schema)) return 0;
    if (sizes.has(schema)) {
      const size = sizes.get(schema);
      if (size === undefined) throw new UserError("its $ref leads back to itself, so a check would never end");
      return size;
    }
    sizes.set(schema, undefined);
    const { $ref, __absolute_ref__: address, allOf = [], anyOf = [], oneOf = [], dependentSchemas = {} } = schema;
    if ($ref !== undefined && lookup[address ?? ""] === undefined) {
      throw new UserError(
        `$ref "${clipChars($ref, 200)}" is not in the schema; nothing is fetched, so put it in $defs`,
      );
    }
    const parts = [
      allOf,
      anyOf,
      oneOf,
      Object.values(dependentSchemas),
      schema.not,
      schema.if,
      schema.then,
      schema.else,
    ];
    const size = [lookup[address ?? ""], ...parts.flat()].reduce<number>(
      (sum, part) => sum + sizeOf(part as Schema),
      1,
    );
    if (size > MAX_EXPANSION) throw new UserError(`its references apply over ${MAX_EXPANSION} schemas to one value`);
    sizes.set(schema, size);
    return size;
  };
  Object.values(lookup).forEach(sizeOf);
}

/** V8 can stop a script at a time limit even inside a regular expression, which no check of our own could. */
async function inTime<T>(work: () => T): Promise<T> {
  for (let tries = 1; tries <= CHECK_TRIES; tries++) {
    try {
      return runInNewContext("work()", { work }, { timeout: CHECK_MS });
    } catch (error) {
      if (!/timed out/.test(messageOf(error))) break;
      await sleep(4 * CHECK_MS);
    }
  }
  throw new TurnError("invalid_output", "the reply is too costly to check; simplify the schema's patterns and $refs");
}

/** The validator also reports each parent of a fault, which says nothing more. */
function describe(errors: OutputUnit[]): string[] {
  const isParent = ({ keywordLocation }: OutputUnit, i: number): boolean =>
    errors[i + 1]?.keywordLocation.startsWith(`${keywordLocation}/`);
  const faults = errors.filter((error, i) => !isParent(error, i)).slice(0, MAX_FAULTS);
  return faults.map(({ instanceLocation, keyword, error }) =>
    clipChars(`${instanceLocation}: ${keyword === "false" ? "is not allowed" : error}`, 300)
  );
}

function load(given: unknown): { schema: Schema; lookup: Lookup } {
  if (!isObject(given)) throw new UserError("it must be a JSON object");
  const text = JSON.stringify(given);
  if (byteLength(text) > MAX_SCHEMA_BYTES) throw new UserError(`it is over ${formatBytes(MAX_SCHEMA_BYTES)}`);
  checkShape(given);
  // A copy, since the validator marks it up.
  const schema: Schema = JSON.parse(text);
  const lookup = dereference(schema);
  checkReferences(lookup);
  return { schema, lookup };
}

/** Throws a `UserError` for a schema that is invalid, remote or too large. */
export function compileOutputSchema(given: unknown): OutputSchema {
  let loaded: ReturnType<typeof load>;
  try {
    loaded = load(given);
  } catch (error) {
    throw new UserError(`the output schema is refused: ${clipChars(messageOf(error), 400)}`);
  }
  return {
    schema: given,
    async check(reply) {
      const json = unfenced(reply).trim();
      let value: unknown;
      try {
        value = JSON.parse(json);
      } catch (error) {
        return { faults: [`the reply is not JSON alone: ${clipChars(messageOf(error), 200)}`] };
      }
      const { valid, errors } = await inTime(() => validate(value, loaded.schema, "2020-12", loaded.lookup, false));
      return valid ? { json } : { faults: describe(errors) };
    },
  };
}
