// Works out which places a sandboxed command may change or read. Each system's backend then enforces that.
import { UserError } from "../../base/errors.ts";
import { isInside, parentOf, resolvePath } from "../../base/paths.ts";
import type { Config } from "../../config/config.ts";
import { CONTROL_FOLDERS } from "../permissions/grants.ts";

/** Under the home folder. */
const CREDENTIALS = (
  ".arbiter .ssh .gnupg .aws .azure .kube .docker .oci .netrc .npmrc .pypirc .pgpass .my.cnf .git-credentials " +
  ".vault-token .password-store .terraform.d .cargo/credentials .cargo/credentials.toml .gem/credentials " +
  ".m2/settings.xml .gradle/gradle.properties .config/gcloud .config/gh .config/git/credentials .config/op " +
  ".config/rclone .config/sops .config/containers/auth.json .config/google-chrome .config/chromium .mozilla " +
  ".local/share/keyrings .cache/huggingface/token .bash_history .zsh_history Library/Keychains"
).split(" ");
const SYSTEM_CREDENTIALS = [
  "/etc/shadow",
  "/etc/gshadow",
  "/etc/ssl/private",
  "/run/secrets",
  "/run/credentials",
  "/run/user",
];
/** Folders of the home folder, besides the dotted ones, whose content runs at the next login. */
const RUN_AT_LOGIN = ["bin", "Library"];
/** How many folders are searched, nearest first, for repositories inside the working folder. */
const MAX_SEARCHED = 5000;

/** Every path is absolute, with its links followed. */
export interface Layout {
  cwd: string;
  /** Whole trees. All else is read-only. */
  writable: string[];
  /** Places that stay as they are even inside a writable tree, and that may not be there yet. */
  locked: string[];
  /** Places that cannot be read. */
  hidden: string[];
  /** Places outside the working folder that git needs to read. */
  repository: string[];
}

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export const statOf = (path: string): Deno.FileInfo | undefined => orNothing(() => Deno.lstatSync(path));
const realPaths = (paths: string[]): string[] =>
  paths.flatMap((path) => orNothing(() => Deno.realPathSync(path)) ?? []);
const entriesOf = (folder: string): Deno.DirEntry[] => orNothing(() => [...Deno.readDirSync(folder)]) ?? [];

/** The folders that the `.git` file of a worktree or a submodule leads to. */
function gitFolders(dotGit: string): string[] {
  const follow = (file: string): string[] => {
    const info = statOf(file);
    const text = info?.isFile && info.size < 5000 ? orNothing(() => Deno.readTextFileSync(file)) : undefined;
    return text ? realPaths([resolvePath(parentOf(file), text.replace(/^gitdir:/, "").trim())]) : [];
  };
  return follow(dotGit).filter((own) => statOf(`${own}/HEAD`)).flatMap((own) => [own, ...follow(`${own}/commondir`)]);
}

/** Each `.git` and `.arbiter` in these trees. */
function controlFolders(trees: string[]): string[] {
  const found: string[] = [];
  const queue = [...trees];
  for (const folder of queue) {
    for (const { name, isDirectory } of entriesOf(folder)) {
      if (CONTROL_FOLDERS.includes(name)) found.push(`${folder}/${name}`);
      else if (isDirectory && name !== "node_modules" && queue.length < MAX_SEARCHED) queue.push(`${folder}/${name}`);
    }
  }
  return found;
}

function repositoryAround(cwd: string): string[] {
  let root = cwd;
  while (root !== "/" && !statOf(`${root}/.git/HEAD`) && !statOf(`${root}/.git`)?.isFile) root = parentOf(root);
  return root === "/" ? [] : [root, ...gitFolders(`${root}/.git`)].filter((path) => !isInside(cwd, path));
}

/** A new file in the home folder could be a `.profile`, so there only the ordinary entries that exist are writable. */
function writableIn(cwd: string, home: string): string[] {
  if (cwd !== home && isInside(cwd, home)) {
    throw new UserError(`the workspace sandbox cannot guard ${cwd}, which holds your home folder; change to a project`);
  }
  if (cwd !== home) return [cwd];
  const isOrdinary = ({ name, isSymlink }: Deno.DirEntry): boolean =>
    !isSymlink && !name.startsWith(".") && !RUN_AT_LOGIN.includes(name);
  return entriesOf(cwd).filter(isOrdinary).map(({ name }) => resolvePath(cwd, name));
}

export function planLayout({ cwd, home: ownFolder }: Config, isWorkspace: boolean): Layout {
  const [home = parentOf(ownFolder)] = realPaths([parentOf(ownFolder)]);
  const secrets = realPaths([...CREDENTIALS.map((path) => resolvePath(home, path)), ...SYSTEM_CREDENTIALS]);
  const around = secrets.find((path) => isInside(path, cwd));
  if (around) throw new UserError(`the sandbox hides ${around}, so it cannot work there; change to another folder`);
  const hidden = [...new Set(secrets)].filter((path) =>
    !secrets.some((other) => other !== path && isInside(other, path))
  );

  const writable = isWorkspace ? writableIn(cwd, home) : [];
  const own = writable.includes(cwd) ? CONTROL_FOLDERS.map((name) => resolvePath(cwd, name)) : [];
  const controls = [...new Set([...own, ...controlFolders(writable)])];
  const link = controls.find((path) => statOf(path)?.isSymlink);
  if (link) {
    throw new UserError(`the sandbox cannot keep the link ${link} from being replaced; use --sandbox read-only`);
  }
  const locked = [...new Set([...controls, ...controls.flatMap(gitFolders)])]
    .filter((path) => writable.some((tree) => isInside(tree, path)));
  return { cwd, writable, locked, hidden, repository: repositoryAround(cwd) };
}
