// The pages that a newcomer starts with.
import assert from "node:assert/strict";
import { succeeds, testNeeding } from "../../support/needs.ts";
import { sandboxTest } from "../../support/sandbox.ts";
import { type Entries, REPOSITORY, runs } from "./entry.ts";
import { blocksOf } from "./reader.ts";

/** Opens the terminal UI on a terminal, prints its first screen and closes it. */
const OPEN_TUI = `
  tmux -S "$TMPDIR/tmux" new-session -d arbiter
  for _ in $(seq 400); do tmux -S "$TMPDIR/tmux" capture-pane -p | grep /help && break; sleep 0.05; done
  tmux -S "$TMPDIR/tmux" kill-server
`;

export const FIRST_PAGES: Entries = {
  "README.md": {
    test: testNeeding("tmux", succeeds("tmux", "-V")),
    async follow(reader) {
      await reader.type(REPOSITORY);
      assert.match(await reader.next({ "\narbiter  ": OPEN_TUI }), /\/help[^]*^pong$[^]*atr_\w+[^]*"ok"/m);
      assert.match(reader.world.model.calls[0].last, /Extend the notes/);
    },
  },
  "docs/tutorial.md": {
    model: (call) => call.last.includes("Explain this line") ? "PROBLEM" : runs("/read nightly.log")(call),
    async follow(reader) {
      const { calls, env } = reader.world.model;
      const REPORT = /^It gave: .*no space left/m;
      assert.doesNotMatch(await reader.next(), /✗/);
      assert.match(await reader.next(), REPORT);
      assert.match(await reader.next(), /read.* nightly\.log[^]*It gave/);
      assert.match(await reader.next(), /oncall .*explains a log[^]*It gave/);
      assert.match(calls.at(-1)!.system, /OK or PROBLEM/);
      assert.match(await reader.next(), REPORT);

      // `--max-cost` needs a price for the default model of each provider that the page offers. Ollama has no key.
      const defaults = { "OPENAI_API_KEY=key": /^gpt/, "GEMINI_API_KEY=key": /^gemini/, "": /^scripted/ };
      for (const [key, model] of Object.entries(defaults)) {
        await reader.type(`env -u ANTHROPIC_API_KEY ${key} ~/arbiter-tutorial/check.sh`);
        assert.match(calls.at(-1)!.model, model);
      }

      // Cron gives a job a home folder and a short PATH, and no key.
      await reader.next();
      const job = blocksOf("docs/tutorial.md", "crontab")[0].replace(/^(\S+ ){5}/, "").trim();
      const addresses = Object.entries(env).filter(([name]) => !name.endsWith("KEY")).map((pair) => pair.join("="));
      const before = calls.length;
      await reader.type(`env -i HOME="$HOME" PATH=/usr/bin:/bin ${addresses.join(" ")} sh -c '${job}'`);
      assert.equal(calls[before].headers.get("x-api-key"), env.ANTHROPIC_API_KEY);
      assert.match(calls[before].all, /Is anything new[^]*It gave[^]*Is anything new/);

      assert.match(await reader.next(), /^event: done\ndata: (?=.*"content":"PROBLEM").*"cost_usd":0\.\d+/m);
      assert.match(await reader.type(`curl -sfL ${reader.url}/console`), /<html/i);
      await reader.next();
      await reader.type("wait $!");
    },
  },
  "docs/troubleshooting.md": {
    model: (call) => call.last.includes("Hello") ? "pong" : runs("/read code.txt")(call),
    follow: async (reader) => assert.match(await reader.next(), /read a file through[^]*^pong$/m),
  },
  "docs/cli/index.md": {
    follow: async (reader) => assert.match(await reader.next(), /reviewer[^]*^pong$/m),
  },
  "docs/cli/install.md": {
    async follow(reader) {
      await reader.type("mkdir -p ~/.local/{bin,lib/arbiter} ~/.arbiter; touch ~/.local/bin/arbiter ~/.arbiter/kept");
      await reader.next();
      assert.equal(await reader.type("cd; find .local .arbiter -name arbiter -o -type f"), ".arbiter/kept\n");
    },
  },
  "docs/cli/send.md": {
    test: sandboxTest,
    model: ({ last }) => last.includes("How risky") ? '{"risk":"low"}' : last.includes("Review") ? "APPROVED" : "pong",
    async follow(reader) {
      const { calls } = reader.world.model;
      await reader.type(REPOSITORY);
      assert.equal(await reader.next(), "pong\n");
      assert.match(calls[1].last, /Extend the notes/);
      assert.equal(await reader.type("cat RELEASE_NOTES.md"), "pong\n");
      assert.deepEqual(JSON.parse(await reader.next()), { risk: "low" });
      assert.match(calls[2].last, /\+unsaved/);
      await reader.next();
      assert.match(calls.at(-1)!.all, /71%[^]*78%/);
      assert.equal(await reader.next(), "APPROVED\n");
      assert.match(calls.at(-1)!.last, /\+committed/);
    },
  },
};
