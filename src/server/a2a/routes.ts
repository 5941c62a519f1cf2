import * as z from "zod";
import { found } from "../http/errors.ts";
import { type Call, type Route, route } from "../http/route.ts";
import { agentCard, AGENTS_PATH, stubCard } from "./cards.ts";

const baseUrl = ({ services, request }: Call): string =>
  services.config.env.url("ARBITER_PUBLIC_URL") ?? new URL(request.url).origin;

const cardRoute = (path: string): Route =>
  route({
    method: "GET",
    path: `${AGENTS_PATH}/:id/${path}`,
    summary: "An agent's A2A card",
    response: "application/json",
    async handle(call): Promise<object> {
      const agent = await call.roster.find(call.param("id"));
      return agentCard(baseUrl(call), found(agent, "agent"));
    },
  });

const rpcId = z.union([z.string(), z.int()]);
const rpcAnswer = z.object({
  jsonrpc: z.literal("2.0"),
  id: rpcId.nullable(),
  result: z.record(z.string(), z.unknown()).optional(),
  error: z.object({ code: z.int(), message: z.string() }).optional(),
});

const rpcRoute = (path: string, what: string): Route =>
  route({
    method: "POST",
    path,
    summary: `${what} in A2A 1.0 or 0.3, over JSON-RPC; streaming methods answer with an event stream`,
    body: z.object({
      jsonrpc: z.literal("2.0"),
      id: rpcId.optional(),
      method: z.string(),
      params: z.record(z.string(), z.unknown()).optional(),
    }),
    response: rpcAnswer,
    events: z.object({ data: rpcAnswer }),
    handle: async (call) => (await import("./rpc.ts")).answerRpc(call),
  });

export const A2A_ROUTES: Route[] = [
  route({
    method: "GET",
    path: "/.well-known/agent-card.json",
    summary: "An A2A card that says where the agents' cards are",
    isOpen: true,
    response: "application/json",
    handle: (call): object => stubCard(baseUrl(call)),
  }),
  cardRoute("agent-card.json"),
  cardRoute(".well-known/agent-card.json"),
  rpcRoute(`${AGENTS_PATH}/:id`, "Call an agent"),
  rpcRoute(AGENTS_PATH, "Call the agent index"),
];
