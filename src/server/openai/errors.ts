import type { HttpError } from "../errors.ts";

/** An error's body under `/openai/`, in the shape that OpenAI's clients parse. */
export function openAiErrorBody({ message, status }: HttpError): object {
  return { error: { message, type: status < 500 ? "invalid_request_error" : "server_error", param: null, code: null } };
}
