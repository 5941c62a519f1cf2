import { UserError } from "../../base/errors.ts";
import { isInside, parentOf } from "../../base/paths.ts";
import type { Backend, BackendOptions } from "./backend.ts";
import { type Layout, statOf } from "./layout.ts";
import { Placeholders } from "./placeholders.ts";
import { socketFilter } from "./seccomp.ts";

const ADVICE =
  "install bubblewrap (apt install bubblewrap, or dnf install bubblewrap), and let it make user namespaces";

/** Found once, and never where a command could have put it. */
function findProgram(path: string, { writable }: Layout): string {
  for (const folder of path.split(":").filter((folder) => folder.startsWith("/"))) {
    const program = statOf(`${folder}/bwrap`) && Deno.realPathSync(`${folder}/bwrap`);
    if (program && !writable.some((tree) => isInside(tree, program))) return program;
  }
  throw new UserError(`the sandbox cannot start: there is no bwrap on PATH; ${ADVICE}`);
}

/** The folders between a writable tree and a place in it. A mount point cannot be moved, so each becomes one. */
function foldersAbove(path: string, writable: string[]): string[] {
  const parent = parentOf(path);
  const isBetween = writable.some((tree) => tree !== parent && isInside(tree, parent));
  return isBetween ? [...foldersAbove(parent, writable), parent] : [];
}

function mounts(layout: Layout, tmp: string): string[] {
  const { cwd, writable, locked, hidden, repository } = layout;
  const same = (option: string, paths: string[]): string[] =>
    [...new Set(paths)].flatMap((path) => [option, path, path]);
  const shown = [...repository, cwd].filter((path) => path !== "/");
  // Mount points under /tmp get a floor of their own, or one command could leave a link there for the next.
  const floors = new Set(shown.flatMap((path) => /^\/tmp\/[^/]+/.exec(path)?.[0] ?? []));
  const isVisible = (path: string): boolean => !isInside("/tmp", path) || shown.some((tree) => isInside(tree, path));
  const masks = hidden.filter((path) => isVisible(path) && statOf(path));
  return [
    ...["--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc", "--bind", tmp, "/tmp"],
    ...[...floors].flatMap((floor) => ["--tmpfs", floor]),
    ...same("--ro-bind", shown),
    ...[...floors].flatMap((floor) => ["--remount-ro", floor]),
    ...same("--bind-try", [...writable, ...[...locked, ...masks].flatMap((path) => foldersAbove(path, writable))]),
    ...same("--ro-bind-try", locked),
    ...masks.flatMap((path) =>
      statOf(path)!.isDirectory ? ["--tmpfs", path, "--remount-ro", path] : ["--ro-bind", "/dev/null", path]
    ),
  ];
}

/** Linux. Commands get namespaces of their own, so whatever one leaves running ends with it. */
export function bubblewrap({ layout, hasNetwork, folder, path }: BackendOptions): Backend {
  const program = findProgram(path, layout);
  const placeholders = new Placeholders(layout.cwd, layout.locked.filter((path) => parentOf(path) === layout.cwd));
  // Through a pipe and not a file, which a command could change.
  const filter = [...socketFilter(Deno.build.arch)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
  return {
    advice: ADVICE,
    wrap(argv) {
      placeholders.make();
      return [
        ...["/bin/sh", "-c", `printf '${filter}' | exec "$@" 3<&0 </dev/null 2>&1`, "sh", program, "--seccomp", "3"],
        ...["--unshare-all", ...hasNetwork ? ["--share-net"] : [], "--cap-drop", "ALL", "--die-with-parent"],
        ...mounts(layout, `${folder}/tmp`),
        ...["--setenv", "TMPDIR", "/tmp", "--chdir", layout.cwd, "--", ...argv],
      ];
    },
    close: () => placeholders.remove(),
  };
}
