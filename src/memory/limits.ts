import { KB } from "../base/text.ts";

/** `tags` and `supersedes` count items, and those with no unit in their name count characters. */
export const LIMITS = {
  title: 200,
  contentBytes: 64 * KB,
  source: 200,
  tags: 32,
  tag: 64,
  supersedes: 200,
  query: 2000,
};
