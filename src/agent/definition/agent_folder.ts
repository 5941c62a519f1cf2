import { namesIn, type SourceFolder } from "../../config/source_folder.ts";

/** Of two files for one id, the one whose ending comes first here is used. */
const ENDINGS = ["json", "jsonc", "md", "yaml", "yml"];
const AGENT_FILE = new RegExp(`^(.+?)(?:\\.agent)?\\.(${ENDINGS.join("|")})$`, "is");

export interface FolderEntry {
  /** For a file that is no agent, the id that it may have been meant for. */
  id: string;
  path: string;
  /** Why it is not loaded. */
  ignored?: string;
}

/** All that a folder of agents holds. */
export function entriesOf(folder: SourceFolder): FolderEntry[] {
  const files = namesIn(folder).map((name) => {
    const [, id = name.split(".")[0], ending = ""] = name.match(AGENT_FILE) ?? [];
    return { name, id, rank: /^readme$/i.test(id) && ending === "md" ? -1 : ENDINGS.indexOf(ending.toLowerCase()) };
  });
  const used = new Map<string, string>();
  for (const { name, id, rank } of files.toSorted((a, b) => a.rank - b.rank)) {
    if (rank >= 0 && !used.has(id)) used.set(id, name);
  }
  return files.map(({ name, id, rank }) => {
    const entry = { id, path: `${folder.path}/${name}` };
    if (used.get(id) === name) return entry;
    const ignored = rank >= 0
      ? `${used.get(id)} defines the same agent; remove or rename one`
      : `it is not an agent file (<id>.${ENDINGS.join(", .")}, directly in this folder); rename or move it`;
    return { ...entry, ignored };
  });
}
