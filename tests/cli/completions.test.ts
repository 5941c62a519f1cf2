// Presses Tab in real shells, and reads the command line that results.
import assert from "node:assert/strict";
import { parentOf } from "../../src/base/paths.ts";
import { fromUtf8 } from "../../src/base/text.ts";
import { succeeds, testNeeding } from "../support/needs.ts";
import { ARBITER, until, World } from "../support/world.ts";

const SHELLS = {
  bash: ["bash --norc", "source <(arbiter --completions bash)"],
  zsh: ["zsh -f", "autoload -Uz compinit; compinit -uD; source <(arbiter --completions zsh)"],
  fish: ["fish --no-config", "set fish_autosuggestion_enabled 0; arbiter --completions fish | source"],
};
const CASES = [
  ["--stream", "--stream-json"],
  ["--sandbox wor", "--sandbox workspace"],
  ["--effort=hi", "--effort=high"],
  ["--schema ris", "--schema risk.json"],
  ["--send --model ollama/a:8b --json tria", "--send --model ollama/a:8b --json triage"],
  ["--send triage --stream", "--send triage --stream"],
];

for (const [shell, [start, setUp]] of Object.entries(SHELLS)) {
  const test = testNeeding(`${shell} and tmux`, succeeds(shell, "--version") && succeeds("tmux", "-V"));
  test(`${shell} completes options, their values and agents, and nothing in the message`, async () => {
    await using world = new World();
    world.agent("triage");
    world.put(`${world.cwd}/risk.json`, "{}");
    const env = { ...world.env, PATH: `${parentOf(ARBITER)}:${world.env.PATH}` };
    const tmux = async (...args: string[]) => {
      const options = {
        args: ["-S", `${world.root}/tmux`, "-f", "/dev/null", ...args],
        cwd: world.cwd,
        env,
        clearEnv: true,
      };
      return fromUtf8((await new Deno.Command("tmux", options).output()).stdout);
    };
    let screen = "";
    const sees = (text: string) =>
      until(async () => (screen = await tmux("capture-pane", "-p")).includes(text), () => screen);
    await tmux("new-session", "-d", "-x", "200", "-y", "50", start);
    world.defer(() => tmux("kill-server"));
    await tmux("send-keys", `${setUp}; printf 'rea%s\\n' dy`, "Enter");
    await sees("ready");
    for (const [i, [typed, expected]] of CASES.entries()) {
      await tmux("send-keys", "C-u", `arbiter ${typed}`, "Tab", ` end${i}`);
      await sees(`end${i}`);
      assert.match(screen, new RegExp(`arbiter ${expected} +end${i}`));
    }
  });
}
