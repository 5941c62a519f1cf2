import { messageOf, osReason, UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import { isMissing, readText } from "../../config/files.ts";
import { type Agent, AGENT_ID, AGENT_ID_RULE, type Roster } from "./agent.ts";
import { TurnError } from "../errors.ts";
import { INDEX, STARTERS } from "./starters.ts";

function fileNames(folder: string): string[] {
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => name).filter((name) => /^[^.].*\.json$/i.test(name)).sort();
  } catch (error) {
    if (isMissing(error)) return [];
    throw new UserError(`cannot read ${folder}: ${osReason(error)}`);
  }
}

/** `index`, the starters, and the files in `~/.arbiter/agents`, which shadow starters of the same id. */
export class AgentCatalog implements Roster {
  #agents = new Map<string, Agent>();
  /** Why a file is invalid, by agent id. It stops only the runs that address that agent. */
  readonly faults = new Map<string, string>();
  /** Unknown keys and capabilities, by agent id. */
  readonly warnings = new Map<string, string[]>();

  /** `verbs` are the capabilities that a file may name. */
  constructor(readonly folder: string, private verbs: readonly string[]) {}

  /** Reads the folder, for the first time or again. */
  async load(): Promise<this> {
    const names = fileNames(this.folder);
    const parser = names.length ? await import("./agent_file.ts") : undefined;
    this.#agents = new Map([INDEX, ...STARTERS].map((agent) => [agent.id, agent]));
    this.faults.clear();
    this.warnings.clear();
    for (const name of names) {
      const [id, path] = [name.slice(0, -".json".length), `${this.folder}/${name}`];
      if (id === INDEX.id) {
        this.warnings.set(id, [`${path}: ignored, since index is built in; give the file another name`]);
        continue;
      }
      try {
        if (!AGENT_ID.test(id)) throw new UserError(`${path}: the file's name ${AGENT_ID_RULE}`);
        const text = readText(path);
        if (!text?.trim()) throw new UserError(`${path}:1: the file is empty; write at least {}`);
        const { constitution, warnings } = parser!.parseAgentFile(path, text, this.verbs);
        this.#agents.set(id, { ...constitution, id });
        if (warnings.length) this.warnings.set(id, warnings);
      } catch (error) {
        this.#agents.delete(id);
        this.faults.set(id, messageOf(error));
      }
    }
    return this;
  }

  find(id: string): Agent | undefined {
    return this.#agents.get(id);
  }

  get(id: string): Agent {
    const agent = this.find(id);
    if (agent) return agent;
    const ids = [...this.#agents.keys()];
    const quoted = `"${clipChars(oneLine(id), 100)}"`;
    const unknown = `unknown agent ${quoted}${suggest(id, ids)}; the agents are ${ids.join(", ")}`;
    throw new TurnError("agent_not_found", this.faults.get(id) ?? unknown);
  }

  /** Every valid agent, `index` first. */
  list(): Agent[] {
    return [...this.#agents.values()];
  }
}
