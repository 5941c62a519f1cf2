import { lazy } from "../../base/async.ts";
import { A2A_ROUTES } from "../a2a/routes.ts";
import { OPENAI_ROUTES } from "../openai/routes.ts";
import { type Route, route } from "../http/route.ts";
import { ADMIN_ROUTES } from "./admin/tenants.ts";
import { APPROVAL_ROUTES } from "./runs/approvals.ts";
import { USAGE_ROUTES } from "./usage.ts";
import { CONSOLE_ROUTES } from "./console.ts";
import { AGENT_ROUTES } from "./agents.ts";
import { ARTIFACT_ROUTES } from "./artifacts.ts";
import { CONVERSATION_ROUTES } from "./conversations.ts";
import { EXPORT_ROUTES } from "./export.ts";
import { LESSON_ROUTES } from "./tasks/lessons.ts";
import { MEMORY_ROUTES } from "./memory/graph.ts";
import { REQUEST_ROUTES } from "./runs/requests.ts";
import { RUN_ROUTES } from "./runs/start.ts";
import { SCHEDULE_ROUTES } from "./tasks/schedules.ts";
import { SCRATCHPAD_ROUTES } from "./memory/scratchpads.ts";
import { STATUS_ROUTES } from "./status.ts";
import { TODO_ROUTES } from "./tasks/todos.ts";

/** Built once, since it takes a while and strangers may ask for it. */
const openApiJson: () => Promise<string> = lazy(async () =>
  JSON.stringify((await import("../openapi.ts")).openApiDocument(ROUTES))
);

/** The first match wins, so the memory graph's fixed paths stand before `/v1/memory/:agent_id`. */
export const ROUTES: readonly Route[] = [
  ...STATUS_ROUTES,
  ...RUN_ROUTES,
  ...REQUEST_ROUTES,
  ...APPROVAL_ROUTES,
  ...USAGE_ROUTES,
  ...CONSOLE_ROUTES,
  ...AGENT_ROUTES,
  ...CONVERSATION_ROUTES,
  ...ARTIFACT_ROUTES,
  ...MEMORY_ROUTES,
  ...SCRATCHPAD_ROUTES,
  ...SCHEDULE_ROUTES,
  ...TODO_ROUTES,
  ...LESSON_ROUTES,
  ...EXPORT_ROUTES,
  ...A2A_ROUTES,
  ...OPENAI_ROUTES,
  ...ADMIN_ROUTES,
  route({
    method: "GET",
    path: "/v1/openapi.json",
    summary: "This API in OpenAPI 3.1",
    isOpen: true,
    response: "application/json",
    handle: async (): Promise<Response> =>
      new Response(await openApiJson(), { headers: { "Content-Type": "application/json" } }),
  }),
];
