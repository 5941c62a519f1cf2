// The user's own editor.
import { UserError } from "../../base/errors.ts";
import { randomHex } from "../../base/text.ts";
import { makePrivateFolder, readText, writeAtomic } from "../../config/files.ts";
import type { App } from "../app.ts";
import { type Draft, MAX_DRAFT_BYTES } from "./draft.ts";

export const editorFailure = (code: number): string =>
  `the editor exited with code ${code}; set VISUAL or EDITOR to the one that you use`;

/** Returns the editor's exit code. Unlike an agent's commands, it shares this process's terminal. */
export function editFile({ host, display }: App, path: string): Promise<number> {
  const { env, secrets, cwd } = host.config;
  // The variable may hold arguments, as in `code --wait`, so the shell reads it.
  const args = ["-c", `exec ${env.text("VISUAL") ?? env.text("EDITOR") ?? "vi"} "$1"`, "sh", path];
  return display.terminal.lend(async () => {
    const child = new Deno.Command("/bin/sh", { args, cwd, env: secrets.childEnv(), clearEnv: true }).spawn();
    const stop = (): void => child.kill();
    addEventListener("unload", stop);
    return (await child.status.finally(() => removeEventListener("unload", stop))).code;
  });
}

/** A file that cannot be read back is left where it is, and the error names it. */
export async function editDraft(app: App, draft: Draft): Promise<void> {
  const { home } = app.host.config;
  const path = `${home}/draft-${randomHex(4)}.md`;
  makePrivateFolder(home);
  writeAtomic(path, draft.text, 0o600);
  const code = await editFile(app, path);
  const text = readText(path, MAX_DRAFT_BYTES);
  await Deno.remove(path).catch(() => {});
  if (code) throw new UserError(editorFailure(code));
  if (text === undefined) return;
  const { isShell } = draft;
  draft.text = text.replace(/\n$/, "");
  draft.isShell = isShell;
}
