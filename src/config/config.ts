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

const SAVED_BY_LAUNCHER = "LAUNCHER_SAVED_";

/** The variables as the user gave them, without what the launcher has set for the runtime. */
function givenVariables(): Record<string, string> {
  const variables = Deno.env.toObject();
  for (const [key, saved] of Object.entries(variables)) {
    if (!key.startsWith(SAVED_BY_LAUNCHER)) continue;
    const name = key.slice(SAVED_BY_LAUNCHER.length);
    delete variables[key];
    if (saved) variables[name] = saved.slice("=".length);
    else delete variables[name];
  }
  return variables;
}

/** Returns the user's variables, and then sets up the runtime's network, which reads its own at the first request. */
function takeVariables(): Record<string, string> {
  const given = givenVariables();
  // By itself Deno trusts only its built-in authorities. The system's include those of SSL_CERT_FILE.
  if (!given.DENO_TLS_CA_STORE) Deno.env.set("DENO_TLS_CA_STORE", "system,mozilla");
  // A proxy cannot reach this machine, where a local model runs.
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
