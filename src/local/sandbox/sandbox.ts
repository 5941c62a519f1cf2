import { messageOf, osReason, UserError } from "../../base/errors.ts";
import { isInside } from "../../base/paths.ts";
import { clipChars, fromUtf8, oneLine } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { isInControlFolder } from "../permissions/grants.ts";
import type { Backend } from "./backend.ts";
import { bubblewrap } from "./bubblewrap.ts";
import { type Layout, planLayout } from "./layout.ts";
import type { SandboxMode } from "./modes.ts";
import { seatbelt } from "./seatbelt.ts";

const TRIAL_MS = 20_000;

function makeFolder(): string {
  try {
    const folder = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "arbiter-sandbox-" }));
    Deno.mkdirSync(`${folder}/tmp`);
    return folder;
  } catch (error) {
    throw new UserError(`the sandbox cannot make its temporary folder: ${osReason(error)}; check TMPDIR`);
  }
}

/** The operating system's confinement of agents' commands on the user's machine. */
export class LocalSandbox {
  #backend?: Backend;
  #folder = makeFolder();

  private constructor(readonly mode: SandboxMode, readonly hasNetwork: boolean, private layout: Layout) {}

  /** Runs a trial command, and throws unless it worked: there is no falling back to the host. */
  static async open(config: Config, mode: Exclude<SandboxMode, "off">, hasNetwork: boolean): Promise<LocalSandbox> {
    const sandbox = new LocalSandbox(mode, hasNetwork, planLayout(config, mode === "workspace"));
    try {
      await sandbox.#start(config);
      return sandbox;
    } catch (error) {
      sandbox.close();
      throw error;
    }
  }

  async #start({ cwd, env, secrets }: Config): Promise<void> {
    const path = env.text("PATH") ?? "/usr/bin:/bin";
    const options = { layout: this.layout, hasNetwork: this.hasNetwork, folder: this.#folder, path };
    this.#backend = Deno.build.os === "darwin" ? seatbelt(options) : bubblewrap(options);
    const [program, ...args] = this.wrap(["/bin/sh", "-c", "echo inside"]);
    let said: string;
    try {
      const signal = AbortSignal.timeout(TRIAL_MS);
      const trial = new Deno.Command(program, { args, cwd, env: secrets.childEnv(), clearEnv: true, signal });
      const { success, stdout, stderr } = await trial.output();
      said = fromUtf8(stdout) + fromUtf8(stderr);
      if (success && said.endsWith("inside\n")) return;
    } catch (error) {
      said = messageOf(error);
    }
    const reason = clipChars(oneLine(said), 300) || "its trial command gave no answer";
    throw new UserError(`the sandbox cannot start: ${reason}; ${this.#backend.advice}`);
  }

  /** The command line that runs `argv` inside. Throws once the sandbox is closed. */
  wrap(argv: string[]): string[] {
    if (!this.#backend) throw new UserError("the sandbox is closed");
    return this.#backend.wrap(argv);
  }

  /** Real paths that file writs must not show either. */
  get hidden(): readonly string[] {
    return this.layout.hidden;
  }

  /** For the model's prompt. */
  get description(): string {
    const { cwd, writable } = this.layout;
    const folder = writable.includes(cwd) ? "the working folder" : "what the working folder already holds undotted";
    const places = this.mode === "read-only" ? "$TMPDIR" : `${folder} (not .git or .arbiter) and $TMPDIR`;
    return `Sandbox: you may write only ${places}. Commands have ${
      this.hasNetwork ? "" : "no network, "
    }no credentials ` +
      "and no Unix sockets, and leave no process running. Do not try to get around this; report what it blocks.";
  }

  /** Holds `/write` and `/edit` to the places that commands may write. */
  checkWrite(path: string, realPath: string): void {
    const { cwd, writable, locked, hidden } = this.layout;
    const isIn = (trees: string[]): boolean => trees.some((tree) => isInside(tree, realPath));
    if (this.mode === "read-only") throw new UserError(`the sandbox is read-only, so ${path} was not written`);
    if (isIn(writable) && !isIn(locked) && !isIn(hidden) && !isInControlFolder(cwd, realPath)) return;
    throw new UserError(`the sandbox protects ${path}, so it was not written`);
  }

  close(): void {
    this.#backend?.close?.();
    this.#backend = undefined;
    try {
      Deno.removeSync(this.#folder, { recursive: true });
    } catch { /* It is gone already, or a command left something that only the system can clear. */ }
  }
}
