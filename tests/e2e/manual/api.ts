// The pages for a client of the server.
import assert from "node:assert/strict";
import { STUCK } from "../../support/durable.ts";
import { type Entries, runs } from "./entry.ts";

export const API_PAGES: Entries = {
  "docs/api/index.md": {
    model: ({ n }) => `reply ${n}`,
    async follow(reader) {
      const shown = await reader.rest();
      const numbers = [...shown.matchAll(/^event: done\ndata: .*"content":"reply (\d)"/gm)].map(([, n]) => Number(n));
      assert.deepEqual(numbers, [0, 1, 2, 3, 4, 4, 4]);
      assert.match(reader.world.model.calls[3].all, /one haiku[^]*Lisbon[^]*Where am I going/);
      assert.match(shown, /^user: Where am I going\?\nassistant: reply 3$/m);
      assert.match(shown, /Disabled tenant 'acme'[^]*{"error":"invalid or disabled token"/);
      await reader.type("wait $!");
    },
  },
  "docs/api/openai.md": {
    model: ({ last }) => last.includes("France") ? '{"city":"Lyon"}' : "pong",
    async follow(reader) {
      await reader.startServer();
      assert.match(await reader.next(), /^index$[^]*^pong$[^]*^pong$/m);
      await reader.type("kill $!; wait $!");
      await reader.next();
      assert.match(await reader.next(), /^{"city":"Lyon"}$/m);
    },
  },
  "docs/api/schedules.md": {
    async follow(reader) {
      await reader.startServer();
      assert.match(await reader.next(), /08:30[^]*"result_summary": "pong"/);
      assert.match(await reader.next(), /"scheduled_task":.*"conversation_id":1/);
      assert.match(await reader.next(), /event: open[^]*run\.started[^]*run\.completed/);
    },
  },
  "docs/api/todos.md": {
    async follow(reader) {
      await reader.startServer();
      await reader.next();
      assert.match(reader.world.model.calls[0].all, /Renew the certificate/);
      assert.match(reader.world.model.calls[0].all, /Drain it first/);
      assert.match(await reader.next(), /{"ok":1,"errors":1}/);
      assert.match(await reader.next(), /{"signature":"gateway restart","hit_count":1}/);
    },
  },
  "docs/api/usage.md": {
    async follow(reader) {
      await reader.startServer();
      await reader.type(`api /v1/orchestrate -d '{"message": "Hello"}'`);
      assert.match(await reader.next(), /"usage":\[{.*"index".*"input_tokens":[1-9]/);
    },
  },
  "docs/concepts/structured-memory.md": {
    async follow(reader) {
      await reader.startServer();
      assert.match(await reader.next(), /"entries":\[{.*never on Fridays/);
    },
  },
  "docs/concepts/a2a.md": {
    model: (call) => call.messages[0].text.includes("scribe") ? runs("/a2a call scribe A haiku")(call) : "Leaves fall.",
    async follow(reader) {
      await reader.startServer();
      assert.match(await reader.next(), /"result":{"task":.*TASK_STATE_COMPLETED.*Leaves fall/);
      assert.match(await reader.next(), /scribe[^]*It gave: .*Leaves fall/);
    },
  },
  "docs/concepts/durable-runs.md": {
    model({ n, messages, last }) {
      if (last.includes("in French")) return "Voilà.";
      if (last.includes("long story")) return { chunks: Array(40).fill("Once upon a time.\n"), gapMs: 100 };
      if (last.includes("poem")) return n ? "The sea, the sea." : STUCK;
      return messages.length === 1 ? "/write plan.md\nRest.\n/endwrite\n" : "I wrote it.";
    },
    async follow(reader) {
      const shown = await reader.rest();
      assert.match(
        shown,
        /event: resumed\ndata: {"attempt":2[^]*event: retry[^]*"ok":true,"content":"The sea, the sea."/,
      );
      assert.match(shown, /"tool": "write"[^]*event: approval_resolved[^]*event: file[^]*"content":"I wrote it."/);
      assert.match(shown, /event: steered[^]*"ok":true,"content":"Voilà."/);
      await reader.type("wait $SERVER");
    },
  },
};
