import assert from "node:assert/strict";
import type { Client } from "../support/api.ts";

/** A folder for each release, which record.ts fills. */
export const RELEASES = `${import.meta.dirname}/releases`;

/** What a tenant is told at each path. */
export async function answersTo(client: Client, paths: string[]) {
  const answers = {};
  for (const path of paths) {
    const { status, body, text } = await client.get(path);
    assert.equal(status, 200, `${path}: ${text}`);
    answers[path] = path.endsWith("/events") ? await client.events(path) : body ?? text;
  }
  return answers;
}
