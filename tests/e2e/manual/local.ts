// The pages about agents on the reader's own machine.
import assert from "node:assert/strict";
import { startCollector } from "../../support/collector.ts";
import { referenceMcp } from "../../support/integrations.ts";
import { sandboxTest } from "../../support/sandbox.ts";
import { type Entries, REPOSITORY, runs } from "./entry.ts";

export const LOCAL_PAGES: Entries = {
  "docs/concepts/agents.md": {
    async follow(reader) {
      assert.equal(await reader.next(), "pong\n");
      assert.match(reader.world.model.calls[0].system, /Lost data is always P0/);
    },
  },
  "docs/concepts/other-agent-files.md": {
    follow: async (reader) => assert.match(await reader.next(), /auditor .*code touches authentication/),
  },
  "docs/concepts/skills.md": {
    model: runs("/skill release"),
    follow: async (reader) => assert.match(await reader.next(), /It gave: .*Raise the version/),
  },
  "docs/concepts/models.md": {
    async follow(reader) {
      delete reader.world.env.ANTHROPIC_API_KEY;
      assert.equal(await reader.next({ "…": "mine" }), "pong\n");
      assert.equal(reader.world.model.calls[0].headers.get("x-api-key"), "sk-ant-mine");
      assert.equal(await reader.next(), "pong\n");
    },
  },
  "docs/concepts/tool-calls.md": {
    model: (call) =>
      call.messages.length === 1 ? { calls: [{ name: "read", input: { path: "code.txt" } }] } : call.last,
    follow: async (reader) => assert.match(await reader.next(), /read a file through native tool calls .*\$\d/),
  },
  "docs/concepts/permissions.md": {
    test: sandboxTest,
    model: runs("/exec echo x >>made.txt"),
    async follow(reader) {
      await reader.type(REPOSITORY);
      await reader.next();
      assert.match(reader.world.model.calls[0].last, /\+committed/);
      // Both agents tried to add a line, and only the second could.
      assert.equal(await reader.type("cat made.txt"), "x\n");
    },
  },
  "docs/concepts/writs.md": {
    model: (call) => runs(`/fetch ${call.last.match(/http:\S+/)}`)(call),
    async follow(reader) {
      const { host } = new URL(reader.world.serve(() => new Response("All is well.")));
      assert.match(await reader.next({ "localhost:3000": host }), /It gave: .*All is well/);
    },
  },
  "docs/concepts/search.md": {
    model: runs("/search deno release"),
    async follow(reader) {
      reader.world.env.ARBITER_SEARCH_URL = reader.world.serve(({ headers }) => {
        const title = headers.get("x-subscription-token") === "your-key" ? "Release notes" : "Wrong key";
        return Response.json({ web: { results: [{ title, url: "https://example.com/", description: "New." }] } });
      });
      assert.match(await reader.next(), /It gave: .*Release notes/);
    },
  },
  "docs/concepts/mcp.md": {
    model: runs('/mcp call demo get-sum {"a": 40, "b": 2}'),
    async follow(reader) {
      // The same server, from the project's packages, so that nothing is downloaded.
      const { command, args, env } = referenceMcp("stdio");
      const words = [...Object.entries(env).map((pair) => pair.join("=")), command, ...args];
      reader.standIn("npx", `exec env ${words.map((word) => `'${word}'`).join(" ")}`);
      assert.match(await reader.next(), /demo.* \d+ tools[^]*It gave: .*42/);
    },
  },
  "docs/concepts/traces.md": {
    async follow(reader) {
      const collector = startCollector(reader.world);
      await reader.next({ "http://localhost:4318": collector.url });
      assert.match(collector.paths().join("\n"), /^invoke_agent index > chat claude/m);
    },
  },
};
