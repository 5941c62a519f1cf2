import { AgentCatalog } from "../agent/definition/catalog.ts";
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
import { localExecWrit } from "../writs/shell/exec.ts";
import { helpWrit } from "../writs/help.ts";
import { moreWrit } from "../writs/more.ts";
import { projectInstructions } from "./instructions.ts";
import { localFileWrits } from "../writs/files/local.ts";
import { memWrit } from "../writs/memory/mem.ts";
import { Integrations, type IntegrationSession } from "../writs/integrations.ts";
import { VERBS, withAbsentVerbs } from "../writs/verbs.ts";

export interface LocalOptions {
  policy: Policy;
  person?: Person;
  sharedPad: Scratchpad;
  /** Writs that only this front end has. */
  writs?: AnyWrit[];
}

/** What `--send` and the terminal UI have in common: agents that act on this machine, in the working folder. */
export class LocalHost {
  readonly shell: Shell;
  /** Faults in optional files, which stop nothing. */
  readonly warnings: readonly string[];
  readonly #instructions: string;
  readonly #integrations: IntegrationSession;

  private constructor(
    readonly config: Config,
    readonly models: Models,
    readonly agents: AgentCatalog,
    readonly processes: Processes,
    integrations: Integrations,
    instructions: string,
  ) {
    this.shell = hostShell(processes, config.cwd, config.env.number("ARBITER_EXEC_TIMEOUT", 120), {
      program: config.env.text("ARBITER_SHELL"),
    });
    this.#instructions = config.secrets.redact(instructions);
    this.#integrations = integrations.open();
    this.warnings = integrations.warnings;
  }

  /** `model` becomes the default model. */
  static async open(config: Config, model?: string): Promise<LocalHost> {
    const processes = new Processes(config.secrets);
    const models = await Models.load(config, { model });
    const agents = await new AgentCatalog(`${config.home}/agents`, VERBS).load();
    const integrations = await Integrations.load(config, processes);
    return new LocalHost(config, models, agents, processes, integrations, await projectInstructions(config.cwd));
  }

  pad(agentId: string): FilePad {
    return new FilePad(`${this.config.home}/memory/${agentId}/notes.md`);
  }

  runtime({ policy, person, sharedPad, writs = [] }: LocalOptions): Runtime {
    const { cwd, secrets } = this.config;
    return {
      models: this.models,
      agents: this.agents,
      policy,
      person,
      surroundings: () => `Working folder: ${cwd} (${Deno.build.os})`,
      instructions: this.#instructions,
      writs: withAbsentVerbs([
        ...localFileWrits(cwd),
        localExecWrit(this.shell, cwd),
        ...this.#integrations.writs,
        agentWrit,
        parallelWrit,
        ...writs,
        memWrit({ own: (id) => this.pad(id), shared: sharedPad }),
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

  /** Ends connections and every child process. Where there is no time to wait, use `processes.killAll`. */
  async close(): Promise<void> {
    await this.#integrations.close();
    this.processes.killAll();
  }
}
