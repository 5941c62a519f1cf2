import type { AgentCard } from "@a2a-js/sdk";
import { UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import type { Answer } from "./answer.ts";
import type { RemoteAgentSpec } from "./registry.ts";
import type { RemoteAgent } from "./remote.ts";

/** The registry's agents by name. Nothing is loaded or fetched until one is used. */
export class RemoteAgents {
  readonly names: string[];

  constructor(private specs: readonly RemoteAgentSpec[], private used = new Map<string, RemoteAgent>()) {
    this.names = specs.map(({ name }) => name);
  }

  /** A view in which no other agent exists. It shares the cards that are already known. */
  only(names: readonly string[]): RemoteAgents {
    return new RemoteAgents(this.specs.filter(({ name }) => names.includes(name)), this.used);
  }

  async card(name: string, signal: AbortSignal): Promise<AgentCard> {
    return (await this.#get(name)).card(signal);
  }

  async call(name: string, message: string, signal: AbortSignal): Promise<Answer> {
    const answer = await (await this.#get(name)).call(message, signal);
    return (await import("./answer.ts")).readAnswer(answer);
  }

  async #get(name: string): Promise<RemoteAgent> {
    const spec = this.specs.find((spec) => spec.name === name);
    if (!spec) throw new UserError(`no remote agent "${name}"${suggest(name, this.names)}; /a2a list shows them`);
    const { RemoteAgent } = await import("./remote.ts");
    if (!this.used.has(name)) this.used.set(name, new RemoteAgent(spec));
    return this.used.get(name)!;
  }
}
