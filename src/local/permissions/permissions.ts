import type { Agent } from "../../agent/definition/agent.ts";
import type { Action, Policy, Question } from "../../agent/person.ts";
import { UserError } from "../../base/errors.ts";
import type { Config } from "../../config/config.ts";
import { SANDBOX_MODES, type SandboxMode } from "../sandbox/modes.ts";
import type { LocalSandbox } from "../sandbox/sandbox.ts";
import { destructivePart } from "./destructive.ts";
import { Grants } from "./grants.ts";
import { matchesAny } from "./prefixes.ts";
import { isReadOnly } from "./read_only.ts";

/** `ask`: the terminal UI. `unattended`: `--send`. `yes`: `--send --yes`. */
export type Oversight = "ask" | "unattended" | "yes";

export interface PermissionOptions {
  sandbox?: SandboxMode;
  sandboxNetwork?: boolean;
}

const WITH_YES = "The user can allow it by running again with --yes";

function listCommands({ commands = [] }: Agent): string {
  const rule =
    "one at a time, with no pipe, redirection, unquoted pattern, path outside the working folder, or option " +
    "that writes files or starts programs";
  return `only commands that start with ${commands.join(", ")}: ${rule}`;
}

/** The one place that says what agents may do on the user's machine: run, ask or refuse. */
export class Permissions {
  readonly grants: Grants;

  constructor(private cwd: string, readonly sandbox?: LocalSandbox) {
    this.grants = new Grants(cwd);
  }

  /** Throws if a sandbox is wanted and cannot start. */
  static async open(config: Config, options: PermissionOptions): Promise<Permissions> {
    const mode = options.sandbox ?? config.env.choice("ARBITER_LOCAL_SANDBOX", SANDBOX_MODES);
    if (mode === "off") return new Permissions(config.cwd);
    const { LocalSandbox } = await import("../sandbox/sandbox.ts");
    return new Permissions(config.cwd, await LocalSandbox.open(config, mode, options.sandboxNetwork ?? false));
  }

  policy(oversight: Oversight): Policy {
    return (question, agent) => {
      this.#checkLimits(question, agent);
      if (oversight === "yes") return "run";
      const { tool, action, needsApproval } = question;
      const destructive = action?.verb === "exec" && destructivePart(action.command);
      if (oversight === "ask") return needsApproval || destructive || !this.#isFree(action, agent) ? "ask" : "run";
      if (needsApproval) throw new UserError(`refused: this agent's /${tool} needs a person's approval. ${WITH_YES}`);
      if (destructive) throw new UserError(`refused as destructive: ${destructive}. ${WITH_YES}`);
      return "run";
    };
  }

  /** Lines for an agent's prompt, or `""`. */
  describe(agent: Agent, hasExec: boolean): string {
    const commands = !hasExec && agent.commands?.length && `exec runs ${listCommands(agent)}.`;
    return [commands, this.sandbox?.description].filter(Boolean).join("\n");
  }

  /** Synchronous, so that it can be the last thing that a dying process does. */
  close(): void {
    this.sandbox?.close();
  }

  /** These hold whatever anyone answers. */
  #checkLimits({ action, hasCapability }: Question, agent: Agent): void {
    if (action?.verb === "write") this.sandbox?.checkWrite(action.path, action.realPath);
    if (action?.verb !== "exec" || hasCapability || matchesAny(action.command, agent.commands, this.cwd)) return;
    throw new UserError(`this agent may run ${listCommands(agent)}`);
  }

  #isFree(action: Action | undefined, agent: Agent): boolean {
    if (!action || this.grants.cover(action)) return true;
    if (action.verb !== "exec") return false;
    return !!this.sandbox || isReadOnly(action.command) || matchesAny(action.command, agent.commands, this.cwd);
  }
}
