import { AgentCatalog } from "../agent/catalog.ts";
import { toFailure } from "../agent/errors.ts";
import type { Runtime } from "../agent/runtime.ts";
import type { Writ } from "../agent/writ.ts";
import type { Config } from "../config/config.ts";
import { Processes } from "../integrations/processes.ts";
import { hostShell, type Shell } from "../integrations/shell.ts";
import { Models } from "../models/models.ts";
import { FilePad, type Scratchpad } from "../store/scratchpads.ts";
import { adviseWrit } from "./advise.ts";
import type { Approve } from "./approval.ts";
import { agentWrit, parallelWrit } from "./delegate.ts";
import { execWrit } from "./exec.ts";
import { helpWrit } from "./help.ts";
import { projectInstructions } from "./instructions.ts";
import { localFileWrits } from "./local_files.ts";
import { memWrit } from "./mem.ts";
import { Outside, type OutsideSession } from "./outside.ts";
import { VERBS, withAbsentVerbs } from "./verbs.ts";

export interface LocalOptions {
  approve: Approve;
  sharedPad: Scratchpad;
  /** Writs that only this front end has. */
  writs?: Writ[];
}

/** What `--send` and the terminal UI have in common: agents that act on this machine, in the working folder. */
export class LocalHost {
  readonly shell: Shell;
  /** Faults in optional files, which stop nothing. */
  readonly warnings: readonly string[];
  readonly #instructions: string;
  readonly #outside: OutsideSession;

  private constructor(
    readonly config: Config,
    readonly models: Models,
    readonly agents: AgentCatalog,
    readonly processes: Processes,
    outside: Outside,
  ) {
    this.shell = hostShell(processes, config.cwd, config.env.number("ARBITER_EXEC_TIMEOUT", 120));
    this.#instructions = config.secrets.redact(projectInstructions(config.cwd));
    this.#outside = outside.open();
    this.warnings = outside.warnings;
  }

  /** `model` becomes the default model. */
  static async open(config: Config, model?: string): Promise<LocalHost> {
    const processes = new Processes(config.secrets);
    const models = await Models.load(config, { model });
    const agents = await new AgentCatalog(`${config.home}/agents`, VERBS).load();
    return new LocalHost(config, models, agents, processes, await Outside.load(config, processes));
  }

  pad(agentId: string): FilePad {
    return new FilePad(`${this.config.home}/memory/${agentId}/notes.md`);
  }

  runtime({ approve, sharedPad, writs = [] }: LocalOptions): Runtime {
    const { cwd, secrets } = this.config;
    return {
      models: this.models,
      agents: this.agents,
      instructions: this.#instructions,
      writs: withAbsentVerbs([
        ...localFileWrits(cwd, approve),
        execWrit(this.shell, approve),
        ...this.#outside.writs,
        agentWrit,
        parallelWrit,
        ...writs,
        memWrit({ own: (id) => this.pad(id), shared: sharedPad }),
        adviseWrit,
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
    await this.#outside.close();
    this.processes.killAll();
  }
}
