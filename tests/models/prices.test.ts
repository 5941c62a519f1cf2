import assert from "node:assert/strict";
import { Models } from "../../src/models/models.ts";
import currentRates from "../../src/models/prices/current_rates.ts";
import { toPrice } from "../../src/models/prices/rates.ts";
import { tablePrice } from "../../src/models/prices/table.ts";
import { HOSTED } from "../../src/models/services.ts";
import { World } from "../support/world.ts";

Deno.test("prices come from prices.json, then the table; Ollama is free and the rest are unknown", async () => {
  await using world = new World();
  world.put("prices.json", { "gpt-4.1": { input: 1, output: 10, cache_read: 100, context: 9000 } });
  const models = await Models.load(await world.config());
  const cost = async (id: string) =>
    (await models.price(id))?.cost({ input: 1e5, output: 1e5, cacheRead: 1e5, cacheWrite: 0 });
  assert.deepEqual([await cost("openai/gpt-4.1"), await models.contextWindow("openai/gpt-4.1")], [11.1, 9000]);
  assert.equal((await cost("claude-sonnet-4-6"))?.toFixed(2), "1.83");
  assert.equal((await cost("claude-haiku-4-5-20251001"))?.toFixed(2), "0.61");
  assert.deepEqual([await cost("ollama/any"), await cost("openai/unheard-of")], [0, undefined]);
});

Deno.test("every current model has rates that the build can ship, and they cost what the table says", () => {
  for (const service of HOSTED) {
    for (const model of service.models) {
      const shipped = toPrice(JSON.parse(JSON.stringify(currentRates[`${service.name}/${model}`])));
      const listed = tablePrice(service, model)!;
      assert.equal(shipped.context, listed.context);
      for (const size of [10, 66_666, 66_667, 95_000, 300_000]) {
        const usage = { input: size, output: 700, cacheRead: size, cacheWrite: size };
        assert.ok(Math.abs(shipped.cost(usage) - listed.cost(usage)) < 1e-9, `${model} at ${size}`);
      }
    }
  }
});

Deno.test("only a current model that the table lacks is priced as the one before it, and says so", async () => {
  await using world = new World();
  const models = await Models.load(await world.config());
  assert.equal((await models.price("gpt-6.2-sol"))?.assumedFrom, "gpt-6.1-sol");
  assert.equal(await models.price("gpt-6.99-sol"), undefined);
  for (const { defaultModel } of HOSTED) assert.equal((await models.price(defaultModel))!.assumedFrom, undefined);
});
