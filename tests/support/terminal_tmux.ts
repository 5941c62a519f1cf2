// The built program on a real terminal: a shell with job control, in a tmux server of the test's own.
import { randomHex } from "../../src/base/text.ts";
import { succeeds, testNeeding } from "./needs.ts";
import { matches } from "./terminal.ts";
import { ARBITER, until, type World } from "./world.ts";

export const tmuxTest = testNeeding("tmux", succeeds("tmux", "-V"));

export async function openInTmux(world: World, { width = 100, height = 30, env = {} } = {}) {
  const socket = `${world.root}/tmux-${randomHex(3)}`;
  const tmux = async (...args: string[]) => {
    const options = { args: ["-u", "-f", "/dev/null", "-S", socket, ...args], clearEnv: true };
    const { stdout } = await new Deno.Command("tmux", { ...options, env: { ...world.env, ...env } }).output();
    return new TextDecoder().decode(stdout);
  };
  const screen = () => tmux("capture-pane", "-p");
  const sees = (pattern: string | RegExp) => {
    let seen = "";
    return until(async () => matches(seen = await screen(), pattern) ? seen : "", () => `${pattern} on\n${seen}`);
  };
  const enter = (line: string) => tmux("send-keys", "-l", "--", `${line}\r`);

  await tmux("new-session", "-d", "-x", `${width}`, "-y", `${height}`, "-c", world.cwd, "exec sh -i");
  await enter(`sh -c 'echo $$ >${socket}.pid; exec "${ARBITER}"'; echo "exit $?"`);
  await sees("❯");
  const pid = Number(Deno.readTextFileSync(`${socket}.pid`));
  const gone = () => until(() => !isRunning(pid), "the program to end");
  world.defer(() => tmux("kill-server").then(gone));
  return { tmux, screen, sees, enter, pid, gone, keys: (...names: string[]) => tmux("send-keys", ...names) };
}

/** A process that has ended but has not been collected does not count. */
export function isRunning(pid: number) {
  const { stdout } = new Deno.Command("ps", { args: ["-o", "stat=", "-p", `${pid}`] }).outputSync();
  return /^\s*[^Z\s]/.test(new TextDecoder().decode(stdout));
}
