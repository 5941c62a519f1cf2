import { messageOf, UserError } from "../../base/errors.ts";
import { ParseCache } from "../../config/parse_cache.ts";
import { refuseLinkOut, type SourceFolder } from "../../config/source_folder.ts";
import { type Agent, AGENT_ID, AGENT_ID_RULE } from "./agent.ts";
import type { AgentFile } from "./agent_file.ts";
import { entriesOf, type FolderEntry } from "./agent_folder.ts";
import type { Constitution } from "./constitution.ts";
import { INDEX, STARTERS } from "./starters.ts";

/** The fields that make `index` what it is. */
const INDEX_JOB = ["name", "role", "goal", "mode"] as const;

export interface CatalogOptions {
  /** A repository's folders of agents. Of two agents with one id, the earlier folder's is used. */
  repository?: readonly SourceFolder[];
  /** The file of a `ParseCache`. */
  cache?: string;
}

/** Where an agent's file is. */
export interface Origin {
  source: "home" | "repository";
  path: string;
}

/** One reading of the folders of agents. */
export class LoadedAgents {
  readonly agents = new Map([INDEX, ...STARTERS].map((agent) => [agent.id, agent]));
  readonly faults = new Map<string, string>();
  readonly warnings = new Map<string, string[]>();
  readonly origins = new Map<string, Origin>();
  readonly unloaded = new Set<string>();

  constructor(private folder: string, private verbs: readonly string[], private options: CatalogOptions) {}

  async read(): Promise<this> {
    let cache: ParseCache<AgentFile> | undefined;
    for (const folder of [{ path: this.folder }, ...this.options.repository ?? []]) {
      for (const entry of this.#entriesOf(folder)) {
        if (!entry.ignored) await this.#add(entry, folder, cache ??= new ParseCache(this.options.cache));
        else {
          this.#warn(entry.id, `${entry.path}: ignored, since ${entry.ignored}`);
          this.unloaded.add(entry.path);
        }
      }
    }
    cache?.save();
    return this;
  }

  /** A repository may be a stranger's, so its files take no id that is in use, and stop nothing but themselves. */
  #entriesOf(folder: SourceFolder): FolderEntry[] {
    if (!folder.repository) return entriesOf(folder);
    const taken = new Set([...this.agents.keys(), ...this.faults.keys()].map((id) => id.toLowerCase()));
    const ignored = "a repository cannot replace an agent that exists; give the file another name";
    try {
      return entriesOf(folder).map((entry) => taken.has(entry.id.toLowerCase()) ? { ignored, ...entry } : entry);
    } catch (error) {
      return [{ id: "", path: folder.path, ignored: messageOf(error) }];
    }
  }

  async #add({ id, path }: FolderEntry, folder: SourceFolder, cache: ParseCache<AgentFile>): Promise<void> {
    this.origins.set(id, { source: folder.repository ? "repository" : "home", path });
    try {
      if (!AGENT_ID.test(id)) throw new UserError(`${path}: the file's name ${AGENT_ID_RULE}`);
      refuseLinkOut(folder, path);
      const { constitution, warnings } = await cache.read(
        path,
        async (text) => (await import("./agent_file.ts")).parseAgentFile(path, text, this.verbs),
      );
      for (const warning of warnings) this.#warn(id, warning);
      const agent = id === INDEX.id ? this.#tunedIndex(constitution, path) : { ...constitution, id };
      if (folder.repository && agent.commands?.length) {
        delete agent.commands;
        this.#warn(
          id,
          `${path}: commands are ignored in a repository; if you trust the file, move it to ${this.folder}`,
        );
      }
      this.agents.set(id, agent);
    } catch (error) {
      this.agents.delete(id);
      this.faults.set(id, messageOf(error));
      this.unloaded.add(path);
    }
  }

  #tunedIndex(tuning: Constitution, path: string): Agent {
    const ignored = INDEX_JOB.filter((field) => tuning[field] && tuning[field] !== INDEX[field]);
    if (ignored.length) {
      this.#warn(INDEX.id, `${path}: ${ignored.join(", ")} ignored, since index keeps its job; add rules instead`);
    }
    const job = Object.fromEntries(INDEX_JOB.map((field) => [field, INDEX[field]]));
    return { ...INDEX, ...tuning, ...job, rules: [...new Set([...INDEX.rules!, ...tuning.rules ?? []])] };
  }

  #warn(id: string, warning: string): void {
    this.warnings.set(id, [...this.warnings.get(id) ?? [], warning]);
  }
}
