// Agent cards. Each holds the fields of both protocol versions, since a client's headers do not tell which it reads.
import type { Agent } from "../../agent/definition/agent.ts";
import { capabilityVerb } from "../../agent/definition/capabilities.ts";
import { VERSION } from "../../base/version.ts";

export const AGENTS_PATH = "/v1/a2a/agents";
const IMAGE_TYPES = ["image/png", "image/jpeg", "image/gif", "image/webp"];

const skill = (id: string, description: string): object => ({ id, name: id, description, tags: [id] });

function card(name: string, description: string, url: string, skills: object[]): object {
  return {
    name,
    description,
    version: VERSION,
    capabilities: { streaming: true, pushNotifications: false },
    defaultInputModes: ["text/plain", "application/json", ...IMAGE_TYPES],
    defaultOutputModes: ["text/plain", "application/json"],
    skills,
    securitySchemes: { bearer: { type: "http", scheme: "bearer", httpAuthSecurityScheme: { scheme: "bearer" } } },
    // 1.0
    supportedInterfaces: ["1.0", "0.3"].map((protocolVersion) => ({
      url,
      protocolBinding: "JSONRPC",
      protocolVersion,
    })),
    securityRequirements: [{ schemes: { bearer: { list: [] } } }],
    // 0.3
    url,
    protocolVersion: "0.3.0",
    preferredTransport: "JSONRPC",
    security: [{ bearer: [] }],
  };
}

/** For strangers, so it names no agent. Its address answers as `index`. */
export function stubCard(base: string): object {
  const url = base + AGENTS_PATH;
  const directions = `With a tenant's token, list agents at ${base}/v1/agents and read ${url}/{id}/agent-card.json.`;
  return card(
    "arbiter",
    "A multi-agent runtime. This address answers as its first agent, and each agent has its own card.",
    url,
    [
      skill("discover", directions),
    ],
  );
}

export function agentCard(base: string, { id, name, role, goal, capabilities = [] }: Agent): object {
  const verbs = new Set(capabilities.map(capabilityVerb).filter((verb) => verb && verb !== "chat"));
  const description = [role, goal].filter(Boolean).join(": ") || `The agent ${id}`;
  return card(name || id, description, `${base}${AGENTS_PATH}/${id}`, [
    skill("chat", goal || "Answers a message."),
    ...[...verbs].map((verb) => skill(verb, `May use /${verb} in its work.`)),
  ]);
}
