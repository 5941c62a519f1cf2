import { formatBytes, MB } from "../../base/text.ts";
import { MAX_JSON_DEPTH, nestsTooDeep } from "../../config/validate.ts";
import { HttpError } from "./errors.ts";

const MAX_BODY_BYTES = 16 * MB;
/** Millions of tiny values fit in the size limit, and validating them would stall every other request. */
const MAX_JSON_VALUES = 100_000;

const decoder = new TextDecoder("utf-8", { fatal: true });

async function readBytes(request: Request): Promise<Uint8Array> {
  const tooLarge = (): HttpError => new HttpError(413, `the body is over the limit of ${formatBytes(MAX_BODY_BYTES)}`);
  const declared = request.headers.get("content-length");
  if (Number(declared) > MAX_BODY_BYTES) throw tooLarge();
  if (declared && !request.headers.has("transfer-encoding")) return request.bytes();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    if ((size += chunk.length) > MAX_BODY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  return new Blob(chunks).bytes();
}

/** Counts the commas between values. */
function holdsTooMany(json: string): boolean {
  let values = 0;
  let inString = false;
  for (let i = json.length < 2 * MAX_JSON_VALUES ? json.length : 0; i < json.length; i++) {
    const char = json[i];
    if (char === "\\") i++;
    else if (char === '"') inString = !inString;
    else if (char === "," && !inString && ++values > MAX_JSON_VALUES) return true;
  }
  return false;
}

/** A request's body as JSON, whatever its `Content-Type`. An empty body is `{}`. */
export async function readJson(request: Request): Promise<unknown> {
  let text: string;
  try {
    text = decoder.decode(await readBytes(request));
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(400, "the body is incomplete or not UTF-8");
  }
  if (nestsTooDeep(text)) throw new HttpError(400, `the body is nested more than ${MAX_JSON_DEPTH} deep`);
  if (holdsTooMany(text)) throw new HttpError(413, `the body holds more than ${MAX_JSON_VALUES} values`);
  try {
    return /\S/.test(text) ? JSON.parse(text) : {};
  } catch {
    throw new HttpError(400, "the body is not valid JSON");
  }
}
