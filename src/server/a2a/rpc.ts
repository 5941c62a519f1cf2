// JSON-RPC for A2A. The SDK reads and writes both dialects; the method's name says which one a request is in.
import { A2A_VERSION_HEADER, formatSSEEvent } from "@a2a-js/sdk";
import { isLegacyJsonRpcMethod, isV1JsonRpcMethod } from "@a2a-js/sdk/compat/v0_3";
import { LegacyJsonRpcTransportHandler } from "@a2a-js/sdk/compat/v0_3/server";
import { A2A_ERROR_CODE, A2AError, toJsonRpcError, VersionNotSupportedError } from "@a2a-js/sdk/errors";
import { JsonRpcTransportHandler, ServerCallContext } from "@a2a-js/sdk/server";
import { clipChars } from "../../base/text.ts";
import { isObject } from "../../config/validate.ts";
import { HttpError } from "../http/errors.ts";
import type { Call } from "../http/route.ts";
import { TaskHandler } from "./handler.ts";

const { PARSE_ERROR, INVALID_REQUEST, METHOD_NOT_FOUND, INVALID_PARAMS, INTERNAL_ERROR } = A2A_ERROR_CODE;
const KNOWN_VERSION = /^(1|(1\.0|0\.3)(\.\d+)?)$/;

type Id = string | number | null;

const refuse = (id: Id, error: { code: number; message: string }): Response =>
  Response.json({ jsonrpc: "2.0", id, error });

const isId = (id: unknown): id is Id => id === null || typeof id === "string" || Number.isInteger(id);

/** Clients of 0.3 expect to wait unless they say otherwise, but the SDK takes any `configuration` for saying so. */
function blockByDefault(params: unknown): void {
  if (isObject(params) && isObject(params.configuration)) params.configuration.blocking ??= true;
}

/** Takes the first event before answering, so that a refusal is still a plain JSON-RPC error or an HTTP one. */
async function stream(call: Call, events: AsyncGenerator<unknown, void>, isFollower: boolean): Promise<Response> {
  let first: IteratorResult<unknown> | undefined = await events.next();
  const source: AsyncIterator<unknown> = {
    next() {
      const next = first ? Promise.resolve(first) : events.next();
      first = undefined;
      return next;
    },
    return: () => events.return(),
  };
  const { streams } = call.services;
  return isFollower ? streams.follow(call.tenant.id, source, formatSSEEvent) : streams.respond(source, formatSSEEvent);
}

async function dispatch(call: Call, request: Record<string, unknown>, id: Id): Promise<Response> {
  const isLegacy = isLegacyJsonRpcMethod(request.method);
  if (isLegacy) blockByDefault(request.params);
  const handler = new TaskHandler(call, isLegacy);
  const transport = new (isLegacy ? LegacyJsonRpcTransportHandler : JsonRpcTransportHandler)(handler);
  const answer = await transport.handle(request, new ServerCallContext());
  if (Symbol.asyncIterator in answer) {
    return stream(call, answer, request.method === (isLegacy ? "tasks/resubscribe" : "SubscribeToTask")).catch(
      (error) => {
        if (!(error instanceof A2AError)) throw error;
        return refuse(id, (isLegacy ? LegacyJsonRpcTransportHandler.mapToLegacyJSONRPCError : toJsonRpcError)(error));
      },
    );
  }
  if (handler.fault) throw handler.fault;
  // With no fault of ours, an internal error is the SDK's reader tripping over a field of the wrong shape.
  const isMisshapen = "error" in answer && isObject(answer.error) && answer.error.code === INTERNAL_ERROR;
  return isMisshapen ? refuse(id, { code: INVALID_PARAMS, message: "params is malformed" }) : Response.json(answer);
}

export async function answerRpc(call: Call): Promise<Response> {
  let request: unknown;
  try {
    request = await call.json();
  } catch (error) {
    if (!(error instanceof HttpError) || error.status !== 400) throw error;
    return refuse(null, { code: PARSE_ERROR, message: error.message });
  }
  const id = isObject(request) ? request.id ?? null : null;
  if (!isObject(request) || request.jsonrpc !== "2.0" || typeof request.method !== "string" || !isId(id)) {
    const message = 'the body must be one object with jsonrpc "2.0", a method, and a string or whole number as its id';
    return refuse(isId(id) ? id : null, { code: INVALID_REQUEST, message });
  }
  const version = call.request.headers.get(A2A_VERSION_HEADER)?.trim();
  if (version && !KNOWN_VERSION.test(version)) {
    return refuse(id, toJsonRpcError(new VersionNotSupportedError(`${A2A_VERSION_HEADER} must be 1.0 or 0.3`)));
  }
  if (!isLegacyJsonRpcMethod(request.method) && !isV1JsonRpcMethod(request.method)) {
    return refuse(id, { code: METHOD_NOT_FOUND, message: `no method "${clipChars(request.method, 100)}"` });
  }
  return dispatch(call, request, id);
}
