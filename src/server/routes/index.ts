import { A2A_ROUTES } from "../a2a/routes.ts";
import { OPENAI_ROUTES } from "../openai/routes.ts";
import { openApiDocument } from "../openapi.ts";
import { type Route, route } from "../route.ts";
import { ADMIN_ROUTES } from "./admin.ts";
import { AGENT_ROUTES } from "./agents.ts";
import { ARTIFACT_ROUTES } from "./artifacts.ts";
import { CONVERSATION_ROUTES } from "./conversations.ts";
import { LESSON_ROUTES } from "./lessons.ts";
import { MEMORY_ROUTES } from "./memory.ts";
import { REQUEST_ROUTES } from "./requests.ts";
import { RUN_ROUTES } from "./run.ts";
import { SCHEDULE_ROUTES } from "./schedules.ts";
import { SCRATCHPAD_ROUTES } from "./scratchpads.ts";
import { STATUS_ROUTES } from "./status.ts";
import { TODO_ROUTES } from "./todos.ts";

/** The first match wins, so the memory graph's fixed paths stand before `/v1/memory/:agent_id`. */
export const ROUTES: readonly Route[] = [
  ...STATUS_ROUTES,
  ...RUN_ROUTES,
  ...REQUEST_ROUTES,
  ...AGENT_ROUTES,
  ...CONVERSATION_ROUTES,
  ...ARTIFACT_ROUTES,
  ...MEMORY_ROUTES,
  ...SCRATCHPAD_ROUTES,
  ...SCHEDULE_ROUTES,
  ...TODO_ROUTES,
  ...LESSON_ROUTES,
  ...A2A_ROUTES,
  ...OPENAI_ROUTES,
  ...ADMIN_ROUTES,
  route({
    method: "GET",
    path: "/v1/openapi.json",
    summary: "This API in OpenAPI 3.1",
    isOpen: true,
    response: "application/json",
    handle: (): object => openApiDocument(ROUTES),
  }),
];
