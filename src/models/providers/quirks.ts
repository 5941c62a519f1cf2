import { BoundedMap } from "../../base/bounded_map.ts";
import { ModelError } from "../errors.ts";

type Body = Record<string, unknown>;
type Fix = (body: Body) => void;

const OPTIONAL_PARAMETERS = ["temperature", "stream_options"];
const LIMIT_NAMES = ["max_tokens", "max_completion_tokens"];
const MAX_FIXES = 4;

/** The change to `body` that a provider's complaint asks for, if it names a parameter that can give way. */
function fixFor(complaint: string, body: Body): Fix | undefined {
  const named = (name: string): boolean => name in body && complaint.includes(name);
  const optional = OPTIONAL_PARAMETERS.find(named);
  if (optional) return (body) => void delete body[optional];

  const limit = LIMIT_NAMES.find(named);
  if (!limit) return undefined;
  if (/unsupported|not supported|unrecognized|unknown|not permitted/i.test(complaint)) {
    const other = LIMIT_NAMES.find((name) => name !== limit)!;
    return (body) => {
      body[other] = body[limit];
      delete body[limit];
    };
  }
  const numbers = complaint.match(/(?<![\w-])\d{4,}\b/g)?.map(Number) ?? [];
  const ceiling = Math.max(...numbers.filter((number) => number < Number(body[limit])));
  return ceiling > 0 ? (body) => void (body[limit] = Math.min(Number(body[limit]), ceiling)) : undefined;
}

/** Learns which parameters each model refuses from its own complaints, since lists of model names go stale. */
export class Quirks {
  #fixes = new BoundedMap<string, Fix[]>(500);

  async send<T extends { model: string }>(wanted: T, post: (body: T) => Promise<Response>): Promise<Response> {
    const known = this.#fixes.get(wanted.model) ?? [];
    const fixes = [...known];
    const body = { ...wanted };
    for (const fix of fixes) fix(body);
    while (true) {
      try {
        const response = await post(body);
        if (fixes.length > known.length) this.#fixes.set(wanted.model, fixes);
        return response;
      } catch (error) {
        const fix = error instanceof ModelError && error.code === "invalid_request" && fixFor(error.message, body);
        if (!fix || fixes.length >= MAX_FIXES) throw error;
        fix(body);
        fixes.push(fix);
      }
    }
  }
}
