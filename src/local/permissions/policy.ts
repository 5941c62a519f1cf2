import type { Policy } from "../../agent/person.ts";
import { UserError } from "../../base/errors.ts";
import { destructivePart } from "./destructive.ts";
import { isReadOnly } from "./read_only.ts";

/** `ask`: the terminal UI. `unattended`: `--send`. `yes`: `--send --yes`. */
export type Oversight = "ask" | "unattended" | "yes";

/** What agents may do on the user's machine. */
export function localPolicy(oversight: Oversight): Policy {
  return ({ tool, action, needsApproval }) => {
    if (oversight === "yes") return "run";
    if (oversight === "ask") {
      const isHarmless = !action || (action.verb === "exec" && isReadOnly(action.command));
      return isHarmless && !needsApproval ? "run" : "ask";
    }
    const fix = "The user can allow it by running again with --yes";
    if (needsApproval) throw new UserError(`refused: this agent's /${tool} needs a person's approval. ${fix}`);
    const part = action?.verb === "exec" && destructivePart(action.command);
    if (part) throw new UserError(`refused as destructive: ${part}. ${fix}`);
    return "run";
  };
}
