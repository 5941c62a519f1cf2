import { hasCapability } from "../agent/definition/capabilities.ts";
import type { AgentCatalog } from "../agent/definition/catalog.ts";
import { toFailure } from "../agent/errors.ts";
import type { Person, Policy } from "../agent/person.ts";
import type { Runtime } from "../agent/runtime.ts";
import type { AnyWrit } from "../agent/writ.ts";
import type { Config } from "../config/config.ts";
import { Processes } from "../integrations/shell/processes.ts";
import { hostShell, type Shell } from "../integrations/shell/shell.ts";
import { Models } from "../models/models.ts";
import { FilePad, type Scratchpad } from "../store/memory/scratchpads.ts";
import { adviseWrit } from "../writs/agents/advise.ts";
import { agentWrit, parallelWrit } from "../writs/agents/delegate.ts";
import { type ExecOptions, localExecWrit } from "../writs/shell/exec.ts";
import { helpWrit } from "../writs/help.ts";
import { moreWrit } from "../writs/more.ts";
import { type LocalFileOptions, localFileWrits } from "../writs/files/local.ts";
import { memWrit } from "../writs/memory/mem.ts";
import { Integrations, type IntegrationSession } from "../writs/integrations.ts";
import { skillWrit } from "../writs/skills/skill.ts";
import type { Skills } from "../writs/skills/skills.ts";
import { withAbsentVerbs } from "../writs/verbs.ts";
import { projectInstructions } from "./instructions.ts";
import { type PermissionOptions, Permissions } from "./permissions/permissions.ts";
import { loadLocalAgents, loadLocalSkills } from "./setup.ts";

export interface HostOptions extends PermissionOptions {
  /** Becomes the default model. */
  model?: string;
}

export interface LocalOptions extends ExecOptions, Pick<LocalFileOptions, "onChange"> {
  policy: Policy;
  person?: Person;
  sharedPad: Scratchpad;
  /** Writs that only this front end has. */
  writs?: AnyWrit[];
}

/** What `--send` and the terminal UI have in common: agents that act on this machine, in the working folder. */
export class LocalHost {
  /** Runs agents' commands, inside the sandbox if there is one. */
  readonly shell: Shell;
  /** Runs the user's own commands, outside any sandbox. */
  readonly userShell: Shell;
  /** Faults in optional files, which stop nothing. */
  readonly warnings: readonly string[];
  readonly #instructions: string;
  readonly #integrations: IntegrationSession;

  private constructor(
    readonly config: Config,
    readonly models: Models,
    readonly agents: AgentCatalog,
    readonly skills: Skills,
    readonly processes: Processes,
    readonly permissions: Permissions,
    integrations: Integrations,
    instructions: string,
  ) {
    const { cwd, env, secrets } = config;
    const { sandbox } = permissions;
    const timeout = env.number("ARBITER_EXEC_TIMEOUT", 120);
    const program = env.text("ARBITER_SHELL");
    this.shell = hostShell(processes, cwd, timeout, { program, wrap: sandbox && ((argv) => sandbox.wrap(argv)) });
    this.userShell = hostShell(processes, cwd, timeout, { program });
    this.#instructions = secrets.redact([skills.prompt, instructions].filter(Boolean).join("\n\n"));
    this.#integrations = integrations.openForOwner();
    this.warnings = [...models.warnings, ...integrations.warnings, ...skills.warnings];
    addEventListener("unload", this.#release);
  }

  static async open(config: Config, options: HostOptions = {}): Promise<LocalHost> {
    const processes = new Processes(config.secrets);
    const models = await Models.load(config, { model: options.model });
    const agents = await loadLocalAgents(config);
    const skills = await loadLocalSkills(config);
    const integrations = await Integrations.load(config, processes);
    const instructions = await projectInstructions(config.cwd);
    // Last, since a sandbox may put placeholders for .git and .arbiter in the working folder.
    const permissions = await Permissions.open(config, options);
    try {
      return new LocalHost(config, models, agents, skills, processes, permissions, integrations, instructions);
    } catch (error) {
      permissions.close();
      throw error;
    }
  }

  pad(agentId: string): FilePad {
    return new FilePad(`${this.config.home}/memory/${agentId}/notes.md`);
  }

  runtime({ policy, person, sharedPad, writs = [], onChange, emitsOutput }: LocalOptions): Runtime {
    const { cwd, secrets } = this.config;
    const exec = localExecWrit(this.shell, cwd, { emitsOutput });
    return {
      models: this.models,
      agents: this.agents,
      policy,
      person,
      surroundings: (agent) =>
        [`Working folder: ${cwd} (${Deno.build.os})`, this.permissions.describe(agent, hasCapability(agent, exec))]
          .filter(Boolean).join("\n"),
      instructions: this.#instructions,
      writs: withAbsentVerbs([
        ...localFileWrits(cwd, { onChange, hidden: this.permissions.sandbox?.hidden }),
        exec,
        ...this.#integrations.writs,
        agentWrit,
        parallelWrit,
        ...writs,
        memWrit({ own: (id) => this.pad(id), shared: sharedPad }),
        skillWrit(this.skills, { showsFolder: true }),
        adviseWrit,
        moreWrit,
        helpWrit,
      ]),
      redact: (text) => secrets.redact(text),
      explain(error) {
        const { code, message } = toFailure(error);
        return { code, message: secrets.redact(message) };
      },
    };
  }

  /** Ends connections, every child process and the sandbox. An exit that does not wait for this ends the last two. */
  async close(): Promise<void> {
    await this.#integrations.close();
    this.#release();
    removeEventListener("unload", this.#release);
  }

  #release = (): void => {
    this.processes.killAll();
    this.permissions.close();
  };
}
