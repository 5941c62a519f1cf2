// Where `--send` and the terminal UI find agents and skills: in the user's home folder, then in the repository.
import { AgentCatalog } from "../agent/definition/catalog.ts";
import { parentOf, resolvePath } from "../base/paths.ts";
import type { Config } from "../config/config.ts";
import { foldersDownTo } from "../config/files.ts";
import { realPathOf, type SourceFolder } from "../config/source_folder.ts";
import { Skills } from "../writs/skills/skills.ts";
import { VERBS } from "../writs/verbs.ts";

/** The folders of this name from the working folder up to the repository's root, other than the user's own. */
function inRepository({ cwd, home }: Config, name: string): SourceFolder[] {
  const folders = foldersDownTo(cwd);
  const userHome = realPathOf(parentOf(home));
  return folders.filter((folder) => folder !== userHome).reverse()
    .map((folder) => ({ path: resolvePath(folder, name), repository: folders[0] }));
}

export function loadLocalAgents(config: Config): Promise<AgentCatalog> {
  const options = { repository: inRepository(config, ".arbiter/agents"), cache: `${config.home}/cache/agents.json` };
  return new AgentCatalog(`${config.home}/agents`, VERBS, options).load();
}

export function loadLocalSkills(config: Config): Promise<Skills> {
  const { home } = config;
  const own = [{ path: `${home}/skills` }, { path: resolvePath(home, "../.agents/skills") }];
  return Skills.load([...own, ...inRepository(config, ".agents/skills")], `${home}/cache/skills.json`);
}
