import type { Message } from "../models/types.ts";

/** Stores a history as it changes. The turn waits for each write. */
export interface Journal {
  append(messages: readonly Message[]): Promise<void> | void;
  replace(messages: readonly Message[]): Promise<void> | void;
}

/** What one agent has seen and said in one conversation: a pane, a thread or a loop. It grows round by round. */
export class History {
  #messages: Message[];
  #children?: Map<string, History>;

  constructor(messages: readonly Message[] = [], private journal?: Journal) {
    this.#messages = [...messages];
  }

  get messages(): readonly Message[] {
    return this.#messages;
  }

  async append(...messages: Message[]): Promise<void> {
    await this.journal?.append(messages);
    this.#messages.push(...messages);
  }

  async replace(messages: readonly Message[]): Promise<void> {
    await this.journal?.replace(messages);
    this.#messages = [...messages];
  }

  /** The history of an agent that this conversation delegates to. It is kept in memory only. */
  child(agentId: string): History {
    this.#children ??= new Map();
    if (!this.#children.has(agentId)) this.#children.set(agentId, new History());
    return this.#children.get(agentId)!;
  }
}
