// One run behind either of OpenAI's protocols.
import { onAbort, within } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import { loadOutputSchema, type RunOrder } from "../../runs/spec.ts";
import { Requests } from "../../store/runs/requests.ts";
import type { Call } from "../http/route.ts";
import { Answer } from "./answer.ts";
import { unknownModel } from "./errors.ts";

/** A stream's headers wait this long for its first text, so that an early failure can still be an HTTP status. */
const HEADERS_WAIT_MS = 10_000;

interface CommonBody {
  model: string;
  stream?: boolean;
  max_cost_usd?: number;
}

/** What a request asks of the agent. `schema` is a JSON Schema for the final reply. */
export type Asked = Pick<RunOrder, "message" | "images" | "history" | "instructions"> & { schema?: unknown };

export interface Protocol<Body> {
  read(call: Call<Body>): Promise<Asked>;
  /** The JSON for a run that has succeeded. */
  whole(answer: Answer, body: Body): object;
  /** The event stream. Once `texts` has ended, so has the run. */
  frames(answer: Answer, body: Body, texts: AsyncIterable<string>): AsyncIterator<string>;
  /** A client that hangs up cancels the run. */
  cancelsOnClose: boolean;
}

export async function agentNamed(call: Call, model: string): Promise<string> {
  if (!await call.roster.find(model)) throw unknownModel();
  return model;
}

async function start<Body extends CommonBody>(call: Call<Body>, protocol: Protocol<Body>): Promise<Answer> {
  let isChecked = false;
  const started = await call.services.runs.start(call.tenant, async (): Promise<RunOrder> => {
    const { model, max_cost_usd: maxCostUsd } = await call.body();
    const agentId = await agentNamed(call, model);
    const { schema, ...asked } = await protocol.read(call);
    isChecked = schema !== undefined;
    return {
      route: "openai",
      agentId,
      maxCostUsd,
      traceparent: call.traceparent,
      outputSchema: await loadOutputSchema(schema),
      ...asked,
    };
  });
  return new Answer(started, isChecked);
}

async function firstText(answer: Answer): Promise<string> {
  let text = "";
  while (!text && !answer.isOver) text = await answer.read();
  return text;
}

async function* textsOf(answer: Answer, opening: Promise<string>): AsyncIterable<string> {
  for (let text = await opening; text; text = await firstText(answer)) yield text;
}

export async function runAgent<Body extends CommonBody>(call: Call<Body>, protocol: Protocol<Body>): Promise<Response> {
  const answer = await start(call, protocol);
  const { requestId } = answer;
  const body = await call.body();
  const { streams, log } = call.services;

  const onClose = async (): Promise<void> => {
    if (!protocol.cancelsOnClose || answer.isOver) return;
    await call.store.of(Requests).cancel(requestId)
      .catch((error) => log.error("cancel_failed", { request_id: requestId, error: messageOf(error) }));
  };
  const whole = async (): Promise<Response> => {
    while (!answer.isOver) await answer.read();
    if (answer.failure) throw answer.failure;
    return Response.json(protocol.whole(answer, body));
  };
  const streamed = async (): Promise<Response> => {
    const opening = firstText(answer);
    await within(HEADERS_WAIT_MS, opening);
    if (answer.failure) throw answer.failure;
    const frames = protocol.frames(answer, body, textsOf(answer, opening));
    // A generator hears `return` only at its next `yield`, which a quiet run may not reach for minutes.
    const leave = async (): Promise<IteratorReturnResult<void>> => {
      await onClose();
      await answer.leave();
      return { done: true, value: undefined };
    };
    return streams.respond({ next: () => frames.next(), return: leave }, (frame) => frame);
  };

  // Once there is a response, it is the stream that hears of a client who leaves. Before that, Deno reports one only
  // if the request's body came in the same read as its headers.
  const stopListening = onAbort(protocol.cancelsOnClose ? call.request.signal : undefined, onClose);
  const response = await (body.stream ? streamed() : whole()).finally(stopListening);
  response.headers.set("X-Request-Id", requestId);
  return response;
}
