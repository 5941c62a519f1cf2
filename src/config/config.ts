import { UserError } from "../base/errors.ts";
import { resolvePath } from "../base/paths.ts";
import { Env } from "./env.ts";
import { Secrets } from "./secrets.ts";

/** What a process knows about its surroundings. Read once, and passed to whatever needs it. */
export interface Config {
  env: Env;
  /** The absolute path of `~/.arbiter`, which may not exist yet. */
  home: string;
  /** The working folder, with symbolic links resolved. */
  cwd: string;
  secrets: Secrets;
}

function workingFolder(): string {
  try {
    return Deno.realPathSync(Deno.cwd());
  } catch {
    throw new UserError("the working folder no longer exists; change to one that does");
  }
}

/** The variables as they were given. From now on a proxy is not used for this machine, where a local model runs. */
function takeVariables(): Record<string, string> {
  const given = Deno.env.toObject();
  if (Object.keys(given).some((name) => /^(https?|all)_proxy$/i.test(name))) {
    Deno.env.set("NO_PROXY", [given.NO_PROXY ?? given.no_proxy, "localhost,127.0.0.0/8,::1"].filter(Boolean).join());
  }
  return given;
}

async function accountHome(): Promise<string> {
  try {
    return (await import("node:os")).userInfo().homedir;
  } catch {
    throw new UserError(
      "HOME is not set, and this user has no account entry; set HOME to a folder for arbiter's files",
    );
  }
}

export async function loadConfig(variables = takeVariables(), cwd = workingFolder()): Promise<Config> {
  const env = new Env(variables);
  const userHome = env.text("HOME") ?? await accountHome();
  return { env, home: resolvePath(cwd, `${userHome}/.arbiter`), cwd, secrets: new Secrets(env) };
}
