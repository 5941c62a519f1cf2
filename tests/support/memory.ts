import assert from "node:assert/strict";
import { boot, type Client } from "./api.ts";

export const ENTRIES = "/v1/memory/entries";

/** Shorthands for one tenant's memory graph. */
export function memoryOf(client: Client) {
  const list = async (query: Record<string, unknown> = {}) => {
    const { status, body } = await client.get(`${ENTRIES}?${new URLSearchParams(query as Record<string, string>)}`);
    assert.equal(status, 200, body.error);
    return body;
  };
  const titles = async (query?: Record<string, unknown>): Promise<string[]> =>
    (await list(query)).entries.map(({ title }: { title: string }) => title);
  return {
    list,
    titles,
    find: (q: string, query?: object) => titles({ q, ...query }),
    async add(title: string, content = "", fields: object = {}) {
      const { status, body } = await client.post(ENTRIES, { type: "context", title, content, ...fields });
      assert.equal(status, 201, body.error);
      return body;
    },
    link: (source_id: number, relation: string, target_id: number) =>
      client.post("/v1/memory/relations", { source_id, relation, target_id }),
    conversation: async (): Promise<number> => (await client.post("/v1/conversations")).body.id,
  };
}

/** `boot`, with the shorthands for `acme`. */
export async function bootMemory(...args: Parameters<typeof boot>) {
  const booted = await boot(...args);
  return { ...booted, ...memoryOf(booted.acme) };
}
