// Someone who follows a page of the manual, and types its `sh` blocks into one shell.
import assert from "node:assert/strict";
import { parentOf } from "../../../src/base/paths.ts";
import { toUtf8 } from "../../../src/base/text.ts";
import { ROOT } from "../../support/project.ts";
import { ARBITER, until, type World } from "../../support/world.ts";

/** The fenced blocks of one language in a page, whose path is given from the project's root. */
export function blocksOf(page: string, language = "sh") {
  const blocks = Deno.readTextFileSync(`${ROOT}/${page}`).matchAll(/^( *)```(\w*)\n([^]*?)^\1```/gm).toArray();
  return blocks.filter(([, , given]) => given === language).map(([, , , text]) => text);
}

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export class Reader {
  /** The page's blocks that have not been typed yet. */
  readonly blocks;
  /** Stands for 8080. */
  readonly port = freePort();
  readonly url = `http://127.0.0.1:${this.port}`;
  #shell?: ReturnType<typeof startShell>;

  constructor(readonly world: World, page: string) {
    this.blocks = blocksOf(page);
    // The first folder is for stand-ins.
    world.env.PATH = `${world.root}/bin:${parentOf(ARBITER)}:${world.env.PATH}`;
  }

  /** Runs commands of the test's own, and returns their output and errors. The first call fixes the shell's variables. */
  type(commands: string) {
    this.#shell ??= startShell(this.world);
    return this.#shell(
      commands.replace(/--api(?! --port)/g, `--api --port ${this.port}`).replaceAll(":8080", `:${this.port}`),
    );
  }

  /** Types the page's next block. `swaps` replaces what only a real reader can supply, such as an address. */
  next(swaps: Record<string, string> = {}) {
    let block = this.blocks.shift() ?? assert.fail("the page has no more sh blocks");
    for (const [text, replacement] of Object.entries(swaps)) {
      assert.ok(block.includes(text), `"${text}" is not in:\n${block}`);
      block = block.replaceAll(text, () => replacement);
    }
    // A server in the foreground would keep the shell, where a reader would open another terminal.
    return this.type(block.replace(/--api( +#.*)?$/m, () => `--api &\n${this.#awaitServer}`));
  }

  /** Types all the blocks that are left. */
  async rest() {
    let shown = "";
    while (this.blocks.length) shown += await this.next();
    return shown;
  }

  get #awaitServer() {
    return `until curl -sf ${this.url}/v1/health; do kill -0 $!; sleep 0.05; done`;
  }

  /** Starts a server with a tenant, as the API's first page does. That sets `TOKEN`, `URL` and `api`. */
  startServer() {
    return this.type(blocksOf("docs/api/index.md")[0]);
  }

  /** Puts a program of this name first on the `PATH`. */
  standIn(name: string, script: string) {
    Deno.chmodSync(this.world.put(`${this.world.root}/bin/${name}`, `#!/bin/sh\n${script}\n`), 0o755);
  }
}

/** Returns a function that runs commands in one lasting Bash. It throws if any command fails. */
function startShell(world: World) {
  const log = world.put(`${world.root}/shell.log`, "");
  const bash = new Deno.Command("bash", {
    args: ["-e", "-o", "pipefail"],
    cwd: world.cwd,
    env: { ...world.env, TMPDIR: world.root },
    clearEnv: true,
    // In a process group of its own, so that what the examples leave running can be ended with it.
    detached: true,
    stdin: "piped",
    stdout: "null",
    stderr: "null",
  }).spawn();
  const keyboard = bash.stdin.getWriter();
  let hasEnded = false;
  const ended = bash.status.then(() => hasEnded = true);
  world.defer(async () => {
    try {
      Deno.kill(-bash.pid, "SIGKILL");
    } catch { /* Nothing was left. */ }
    await Promise.allSettled([ended, keyboard.close()]);
  });

  const END = "\n[end of the commands]\n";
  return async (commands: string) => {
    const from = Deno.readTextFileSync(log).length;
    const shown = () => Deno.readTextFileSync(log).slice(from);
    const file = world.put(`${world.root}/typed.sh`, commands);
    await keyboard.write(toUtf8(`{ . '${file}'; printf '${END}'; } </dev/null >>'${log}' 2>&1\n`));
    const transcript = () => `these commands:\n${commands}\nThey printed:\n${shown()}`;
    await until(() => hasEnded || shown().includes(END), transcript);
    assert.ok(shown().includes(END), `The shell stopped at ${transcript()}`);
    return shown().replace(END, "");
  };
}
