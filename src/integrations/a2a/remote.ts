import { AgentCard, type Message, SendMessageRequest, type Task, TaskState } from "@a2a-js/sdk";
import { type Client, ClientFactory, JsonRpcTransportFactory } from "@a2a-js/sdk/client";
import { A2A_ERROR_CODE, isJsonRpcError } from "@a2a-js/sdk/errors";
import { sleep } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { isHttpUrl } from "../../config/env.ts";
import { boundedFetch, briefly, withDeadline } from "../outbound.ts";
import { fetchCard, isCardUrl, NoCard } from "./card.ts";
import type { RemoteAgentSpec } from "./registry.ts";

const CARD_TIMEOUT_MS = 10_000;
const CARD_KEPT_MS = 300_000;
const CANCEL_TIMEOUT_MS = 1000;
const MAX_POLL_GAP_MS = 2000;
const MAX_FAILED_POLLS = 3;

const UNDER_WAY = [TaskState.TASK_STATE_SUBMITTED, TaskState.TASK_STATE_WORKING];
const WRONG_DIALECT: number[] = [A2A_ERROR_CODE.METHOD_NOT_FOUND, A2A_ERROR_CODE.VERSION_NOT_SUPPORTED];

interface Endpoint {
  url: string;
  protocolVersion: string;
  tenant?: string;
}

/** One agent of the registry. It keeps nothing but the card, so every run and tenant can share it. */
export class RemoteAgent {
  #known?: { card: AgentCard; until: number };

  constructor(private spec: RemoteAgentSpec) {}

  card(signal: AbortSignal): Promise<AgentCard> {
    return this.#explained(signal, () => this.#card(signal));
  }

  /** Sends one message and waits for the reply, or for its task to stop. A cancel or timeout cancels that task. */
  call(text: string, signal: AbortSignal): Promise<Message | Task> {
    return this.#explained(signal, async () => {
      let started: { client: Client; id: string } | undefined;
      try {
        return await withDeadline({ ms: this.spec.timeoutMs, setting: "timeout_ms", signal }, async (signal) => {
          const [client, answer] = await this.#send(text, signal);
          if ("messageId" in answer) return answer;
          started = { client, id: answer.id };
          return await settled(client, answer, signal);
        });
      } catch (error) {
        this.#known = undefined;
        if (started) await cancel(started.client, started.id);
        throw error;
      }
    });
  }

  async #explained<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    try {
      if (this.spec.fault) throw new UserError(this.spec.fault);
      return await work();
    } catch (error) {
      signal.throwIfAborted();
      const hint = /Status: 40[13]\b/.test(briefly(error)) ? "; check its auth in a2a_agents.json" : "";
      throw new UserError(`remote agent ${this.spec.name}: ${briefly(error)}${hint}`);
    }
  }

  #fetch: typeof fetch = (input, init) => {
    const headers = new Headers(init?.headers);
    if (this.spec.token) headers.set("authorization", `Bearer ${this.spec.token}`);
    return boundedFetch(input, { ...init, headers });
  };

  async #card(signal: AbortSignal): Promise<AgentCard> {
    if (this.#known && Date.now() < this.#known.until) return this.#known.card;
    const limit = { ms: CARD_TIMEOUT_MS, setting: "for its card", signal };
    const card = await withDeadline(limit, (signal) => fetchCard(this.spec.url, this.#fetch, signal));
    this.#known = { card, until: Date.now() + CARD_KEPT_MS };
    return card;
  }

  /** Where to send and in which dialect. An endpoint with no card is tried in both. */
  async #endpoints(signal: AbortSignal): Promise<Endpoint[]> {
    const { url, token } = this.spec;
    const card = await this.#card(signal).catch((error) => {
      if (isCardUrl(url) || !(error instanceof NoCard)) throw error;
    });
    if (!card) return ["1.0", "0.3"].map((protocolVersion) => ({ url, protocolVersion }));
    const offered = card.supportedInterfaces
      .filter((offer) => offer.protocolBinding.toUpperCase() === "JSONRPC" && isHttpUrl(offer.url));
    const chosen = offered.find(({ protocolVersion }) => protocolVersion.startsWith("1.")) ?? offered[0];
    if (!chosen) throw new UserError("its card offers no JSON-RPC endpoint");
    const protocolVersion = chosen.protocolVersion.startsWith("0.") ? "0.3" : "1.0";
    const { origin, pathname } = new URL(url);
    const isSameOrigin = new URL(chosen.url).origin === origin;
    // Behind a proxy a card often names an inner address, so a configured endpoint wins.
    if (!isCardUrl(url) && !(pathname === "/" && isSameOrigin)) return [{ ...chosen, url, protocolVersion }];
    if (isSameOrigin || !token) return [{ ...chosen, protocolVersion }];
    throw new UserError(`its card would send the token to another host; to agree, set its url to ${chosen.url}`);
  }

  async #send(text: string, signal: AbortSignal): Promise<[Client, Message | Task]> {
    const transport = new JsonRpcTransportFactory({ fetchImpl: this.#fetch, legacyCompat: { enabled: true } });
    const request = SendMessageRequest.fromJSON({
      message: { messageId: crypto.randomUUID(), role: "ROLE_USER", parts: [{ text }] },
      // Polling outlasts a proxy's idle limit, and gives the task's id in time to cancel it.
      configuration: { returnImmediately: true },
    });
    let refusal: unknown;
    for (const endpoint of await this.#endpoints(signal)) {
      const card = AgentCard.fromJSON({ supportedInterfaces: [{ ...endpoint, protocolBinding: "JSONRPC" }] });
      const client = await new ClientFactory({ transports: [transport] }).createFromAgentCard(card);
      try {
        return [client, await client.sendMessage(request, { signal })];
      } catch (error) {
        if (!isJsonRpcError(error) || !WRONG_DIALECT.includes(error.envelopeCode)) throw error;
        refusal = error;
      }
    }
    throw refusal;
  }
}

async function settled(client: Client, task: Task, signal: AbortSignal): Promise<Task> {
  const began = performance.now();
  for (let failures = 0; task.status && UNDER_WAY.includes(task.status.state);) {
    // A tenth of the time so far: a quick task is seen quickly, and a long one is asked seldom.
    await sleep(failures ? 500 * failures : Math.min(25 + (performance.now() - began) / 10, MAX_POLL_GAP_MS), signal);
    try {
      task = await client.getTask({ tenant: "", id: task.id }, { signal });
      failures = 0;
    } catch (error) {
      if (isJsonRpcError(error) || ++failures > MAX_FAILED_POLLS) throw error;
    }
  }
  return task;
}

async function cancel(client: Client, id: string): Promise<void> {
  const request = { tenant: "", id, metadata: undefined };
  await withDeadline({ ms: CANCEL_TIMEOUT_MS }, (signal) => client.cancelTask(request, { signal })).catch(() => {});
}
