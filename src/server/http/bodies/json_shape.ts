import { MAX_JSON_DEPTH } from "../../../config/validate.ts";
import { HttpError } from "../errors.ts";

/** Millions of tiny values fit in the size limit, and validating them would stall every other request. */
const MAX_JSON_VALUES = 100_000;

const [QUOTE, BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [...'"\\,[]{}']
  .map((char) => char.charCodeAt(0));

/** Checks JSON's depth and number of values as its bytes arrive, so that the work is spread and a refusal is early. */
export class JsonShape {
  #depth = 0;
  #values = 0;
  #isInString = false;
  /** 1 if the last chunk ended in a backslash. */
  #skip = 0;

  add(chunk: Uint8Array): void {
    let isInString = this.#isInString;
    let i = this.#skip;
    for (; i < chunk.length; i++) {
      const byte = chunk[i];
      if (byte === QUOTE) isInString = !isInString;
      else if (!isInString) this.#structure(byte);
      else if (byte === BACKSLASH) i++;
    }
    this.#isInString = isInString;
    this.#skip = i - chunk.length;
  }

  #structure(byte: number): void {
    if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) return void this.#depth--;
    const opens = byte === OPEN_ARRAY || byte === OPEN_OBJECT;
    if (opens && ++this.#depth > MAX_JSON_DEPTH) {
      throw new HttpError(400, `the body is nested more than ${MAX_JSON_DEPTH} deep`);
    }
    // A nested array's first value has no comma before it.
    if ((byte === COMMA || (opens && this.#depth > 3)) && ++this.#values > MAX_JSON_VALUES) {
      throw new HttpError(413, `the body holds more than ${MAX_JSON_VALUES} values`);
    }
  }
}
