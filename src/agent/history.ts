import { isObject } from "../config/validate.ts";
import type { Message } from "../models/types.ts";

/** What results have shown an agent, such as a file's version, by subject. `null`: it no longer sees all of it. */
export type Notes = Record<string, string | null>;

/** A message of a history. Its notes are for writs, and reach no model. */
export interface Entry extends Message {
  notes?: Notes;
}

/** Stores a history as it changes. The turn waits for each write. */
export interface Journal {
  append(messages: readonly Entry[]): Promise<void> | void;
  replace(messages: readonly Entry[]): Promise<void> | void;
}

export const SUMMARY_HEAD = "[CONVERSATION SUMMARY]";
const UNANSWERED = "[This turn was cut short. Its request is closed unless the user asks for it again.]";

/** What is kept of a message. Pictures are large, and the text around them says where they came from. */
export function storedForm({ role, content, calls, results, notes }: Entry): Entry {
  return { role, content, ...(calls && { calls }), ...(results && { results }), ...(notes && { notes }) };
}

/** Whether a value that was read from a file has the stored form. */
export function isEntry(value: unknown): value is Entry {
  if (!isObject(value)) return false;
  const areRecords = (list: unknown, fields: string[]): boolean =>
    list === undefined ||
    Array.isArray(list) && list.every((item) => isObject(item) && fields.every((key) => typeof item[key] === "string"));
  return (value.role === "user" || value.role === "assistant") && typeof value.content === "string" &&
    areRecords(value.calls, ["id", "name", "arguments"]) && areRecords(value.results, ["id", "content"]) &&
    (value.notes === undefined || isObject(value.notes));
}

/** The same subjects, for results that have since been cut or summarised. */
export function faded(notes: Notes): Notes {
  return Object.fromEntries(Object.keys(notes).map((subject) => [subject, null]));
}

/** What one agent has seen and said in one conversation: a pane, a thread or a loop. It grows round by round. */
export class History {
  /** The histories of the agents that this one delegates to, by id. The journal does not store them. */
  readonly children = new Map<string, History>();
  /** The latest note on each subject. The dispatcher adds those of the round in hand as they come. */
  readonly notes = new Map<string, string | null>();
  #messages: Entry[] = [];

  constructor(messages: readonly Entry[] = [], private journal?: Journal) {
    this.#add(messages);
  }

  get messages(): readonly Entry[] {
    return this.#messages;
  }

  async append(...messages: Entry[]): Promise<void> {
    await this.journal?.append(messages);
    this.#add(messages);
  }

  async replace(messages: readonly Entry[]): Promise<void> {
    await this.journal?.replace(messages);
    this.#messages = [];
    this.notes.clear();
    this.#add(messages);
  }

  /** Ends a turn that failed or was killed, or the model would take the next request for more of the same one. */
  async closeTurn(): Promise<void> {
    const last = this.#messages.at(-1);
    const isOpen = last?.role === "user" && !last.content.startsWith(SUMMARY_HEAD);
    if (isOpen) await this.append({ role: "assistant", content: UNANSWERED });
  }

  note(notes: Notes = {}): void {
    for (const [subject, note] of Object.entries(notes)) this.notes.set(subject, note);
  }

  child(agentId: string): History {
    if (!this.children.has(agentId)) this.children.set(agentId, new History());
    return this.children.get(agentId)!;
  }

  #add(messages: readonly Entry[]): void {
    for (const message of messages) {
      this.#messages.push(message);
      this.note(message.notes);
    }
  }
}
