import type { Call, Reply, Script } from "../../support/model.ts";
import type { testNeeding } from "../../support/needs.ts";
import type { Reader } from "./reader.ts";

/** How one page is tested. */
export interface Entry {
  /** By default, the model says "pong". */
  model?: Script;
  /** For a page that needs more from the machine than curl, jq and git. */
  test?: ReturnType<typeof testNeeding>;
  /** Types every block of the page, and checks what they do. */
  follow(reader: Reader): Promise<void>;
}

/** By the page's path from the project's root. */
export type Entries = Record<string, Entry>;

/** A model that runs a writ, and then replies with its result. */
export const runs = (writ: string) => ({ messages, last }: Call): Reply | string =>
  messages.length === 1 ? `${writ}\n` : `It gave: ${last.replaceAll("\n", " ")}`;

/** Makes the working folder a repository, on a branch that is one commit ahead of `main`, with one more change unsaved. */
export const REPOSITORY = `
  git config --global user.name Test; git config --global user.email test@example.com
  git init -q -b main; echo first >notes.txt; git add .; git commit -qm 'Start the notes'
  git checkout -qb change; echo committed >>notes.txt; git commit -qam 'Extend the notes'
  echo unsaved >>notes.txt`;
