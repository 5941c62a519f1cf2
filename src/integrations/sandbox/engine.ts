import { messageOf, UserError } from "../../base/errors.ts";
import { sha256 } from "../../base/sha256.ts";
import { randomHex } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { makePrivateFolder, statOrMissing } from "../../config/files.ts";
import type { Processes } from "../shell/processes.ts";
import { complaint, Docker, type Outcome } from "./docker.ts";
import { PROBE } from "./scripts.ts";
import { confinement, type Settings } from "./settings.ts";

const fingerprint = async (text: string): Promise<string> => (await sha256(text)).slice(0, 12);

export interface Found {
  tenantId: number;
  id: string;
  isRunning: boolean;
  /** It was made with the present image and settings. */
  isCurrent: boolean;
}

/** This installation's containers and workspaces, as the engine knows them. */
export class Engine {
  /** What weakens the sandbox without stopping it, such as a cap that the kernel cannot enforce. */
  readonly warnings: string[] = [];

  private constructor(
    readonly docker: Docker,
    readonly settings: Settings,
    private root: string,
    private instance: string,
    private recipe: string,
  ) {}

  /** Throws the reason unless a container really starts with these settings and shares a folder with this machine. */
  static async connect({ home }: Config, settings: Settings, processes: Processes): Promise<Engine> {
    const { runtime, image } = settings;
    const docker = new Docker(runtime, processes);
    const imageId = await docker.ask("image", "inspect", "--format={{.Id}}", "--", image).catch((error) => {
      if (!/no such image/i.test(messageOf(error))) throw error;
      throw new UserError(`Docker has no image ${image}; run: docker pull ${image}`);
    });
    const recipe = await fingerprint(JSON.stringify([imageId, confinement(settings, "")]));
    const engine = new Engine(docker, settings, `${home}/workspaces`, await fingerprint(home), recipe);
    await engine.#probe();
    if (settings.network === "host") engine.warnings.push("with the host's network, commands reach its local services");
    if (Deno.uid() === 0) engine.warnings.push("arbiter runs as root, and so do commands; give it a user of its own");
    return engine;
  }

  async #probe(): Promise<void> {
    const folder = `${this.root}/.probe-${randomHex(4)}`;
    makePrivateFolder(folder);
    try {
      const { code, errors } = await this.docker.run(this.#runArgs(folder, ["--rm"], ["sh", "-c", PROBE]));
      if (code) throw new UserError(`a trial container of ${this.settings.image} failed: ${complaint(errors)}`);
      for (const [, warning] of errors.matchAll(/^WARNING: (.+)/gm)) this.warnings.push(warning);
      if (!statOrMissing(`${folder}/probe`)) throw new UserError(`the Docker engine does not share ${this.root}`);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  }

  #runArgs(folder: string, options: string[], command: string[]): string[] {
    return ["run", ...options, ...confinement(this.settings, folder), "--", this.settings.image, ...command];
  }

  #folder(tenantId: number): string {
    return `${this.root}/t${tenantId}`;
  }

  /** The folder itself is a mount point, so a tenant cannot swap it, but can change its mode and lock itself out. */
  #prepareFolder(tenantId: number): string {
    const folder = this.#folder(tenantId);
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    Deno.chmodSync(folder, 0o700);
    return folder;
  }

  hasWorkspace(tenantId: number): boolean {
    return !!statOrMissing(this.#folder(tenantId));
  }

  /** Starts a tenant's container, and returns its id. */
  create(tenantId: number): Promise<string> {
    const options = [
      "--detach",
      `--name=arbiter-${this.instance}-t${tenantId}`,
      `--label=arbiter.instance=${this.instance}`,
      `--label=arbiter.tenant=${tenantId}`,
      `--label=arbiter.recipe=${this.recipe}`,
    ];
    return this.docker.ask(...this.#runArgs(this.#prepareFolder(tenantId), options, ["tail", "-f", "/dev/null"]));
  }

  /** Whether a container runs, once asked to. Waits if someone else is starting it. */
  async wake(id: string): Promise<boolean> {
    return !(await this.docker.run(["start", id])).code;
  }

  /** Runs a command that ends by itself, in a container that goes with it. */
  runOnce(tenantId: number, command: string[], input?: Uint8Array, maxBytes?: number): Promise<Outcome> {
    const args = this.#runArgs(this.#prepareFolder(tenantId), ["--rm", "--interactive"], command);
    return this.docker.run(args, input, maxBytes);
  }

  /** The containers of one tenant, or of all. */
  async find(tenantId?: number): Promise<Found[]> {
    const table = await this.docker.ask(
      "ps",
      "--all",
      "--no-trunc",
      `--filter=label=arbiter.instance=${this.instance}`,
      `--filter=label=arbiter.tenant${tenantId === undefined ? "" : `=${tenantId}`}`,
      '--format={{.ID}} {{.State}} {{.Label "arbiter.tenant"}} {{.Label "arbiter.recipe"}}',
    );
    return table.split("\n").filter(Boolean).map((row) => {
      const [id, state, tenant, recipe] = row.split(" ");
      return { id, tenantId: Number(tenant), isRunning: state === "running", isCurrent: recipe === this.recipe };
    });
  }

  /** A container that has gone, or is going, is no error. */
  async remove(ids: string[]): Promise<void> {
    if (!ids.length) return;
    const { code, errors } = await this.docker.run(["rm", "--force", "--volumes", ...ids]);
    const reason = complaint(errors.replace(/^.*(no such container|already in progress).*$/gim, ""));
    if (code && reason) throw new Error(reason);
  }
}
