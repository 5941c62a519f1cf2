// Grants, budgets and block rules that a verb keeps in every mode, whether or not it can run there.
import { fencedUntil, optionalUntil, until } from "../agent/reply/blocks.ts";
import type { Writ } from "../agent/writ.ts";
import { commandBlock } from "./shell/block.ts";

type Traits = Pick<Writ, "grantedBy" | "block" | "budget">;

export const WEB: Traits = { grantedBy: ["fetch", "search", "browse"] };
export const PAGES: Traits = { ...WEB, budget: { perRound: 5 } };
export const DELEGATION: Traits = { grantedBy: ["agent", "parallel", "pane"] };
export const READING: Traits = { grantedBy: ["read", "list"] };
export const COMMANDS: Traits = { block: commandBlock };
export const WRITING: Traits = { block: () => fencedUntil("/endwrite") };

export const TODO: Traits = {
  grantedBy: "always",
  block: (args) => /^add\s/.test(args) ? optionalUntil("/endtodo") : undefined,
};

export const LESSON: Traits = {
  grantedBy: "always",
  block: (args) => /^$|^(list|search|delete)(\s|$)|:/.test(args) ? undefined : until("/endlesson"),
};
