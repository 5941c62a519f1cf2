import { A2A_PROTOCOL_VERSION, A2A_VERSION_HEADER, AGENT_CARD_PATH, AgentCard } from "@a2a-js/sdk";
import { UserError } from "../../base/errors.ts";
import { isObject } from "../../config/validate.ts";

export class NoCard extends UserError {}

export const isCardUrl = (url: string): boolean => new URL(url).pathname.endsWith(".json");

function placesFor(url: string): Set<string> {
  if (isCardUrl(url)) return new Set([url]);
  const folder = `${new URL(url).pathname.replace(/\/+$/, "")}/`;
  const paths = [`${folder}agent-card.json`, folder + AGENT_CARD_PATH, `/${AGENT_CARD_PATH}`];
  return new Set(paths.map((path) => Object.assign(new URL(url), { pathname: path }).href));
}

/** A card of either version in the form of 1.0. The SDK's reader of 0.3 refuses one that lacks any listed field. */
function parseCard(card: Record<string, unknown>): AgentCard {
  const { url, preferredTransport = "JSONRPC", additionalInterfaces, protocolVersion = "0.3" } = card;
  const older = [{ url, transport: preferredTransport }, additionalInterfaces].flat().filter(isObject)
    .filter(({ url }) => url).map(({ url, transport }) => ({ url, protocolBinding: transport, protocolVersion }));
  const parsed = AgentCard.fromJSON(card);
  return parsed.supportedInterfaces.length ? parsed : AgentCard.fromJSON({ ...card, supportedInterfaces: older });
}

/** Looks beside the endpoint, then at the well-known path under it and at the root. */
export async function fetchCard(url: string, request: typeof fetch, signal: AbortSignal): Promise<AgentCard> {
  let refusal: string | undefined;
  for (const place of placesFor(url)) {
    const response = await request(place, { headers: { [A2A_VERSION_HEADER]: A2A_PROTOCOL_VERSION }, signal });
    const card: unknown = await response.json().catch(() => undefined);
    if (response.ok && isObject(card) && typeof card.name === "string") {
      // A host that wants a token for this agent's card shows strangers another card at its root.
      if (refusal && !new URL(place).pathname.startsWith(new URL(url).pathname)) break;
      return parseCard(card);
    }
    if (response.status === 401 || response.status === 403) refusal = `HTTP ${response.status}`;
  }
  throw new NoCard(
    refusal ? `its card is refused with ${refusal}; check its auth in a2a_agents.json` : "it has no agent card",
  );
}
