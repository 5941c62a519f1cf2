import assert from "node:assert/strict";
import { Breaker } from "../../src/models/calling/breaker.ts";
import { brokenStream, refusal } from "../../src/models/errors.ts";

const MODEL = { key: "a/model" };

function breakerOnFakeClock() {
  const state = { now: 0, opened: 0 };
  const breaker = new Breaker(() => state.opened++, () => state.now);
  const fail = async (times: number, error: Error = refusal(503, "down")) => {
    while (times--) await assert.rejects(breaker.guard(MODEL, () => Promise.reject(error)), error);
  };
  const succeed = () => breaker.guard(MODEL, () => Promise.resolve());
  const assertOpen = () => assert.rejects(succeed(), { code: "circuit_open" });
  return { state, breaker, fail, succeed, assertOpen };
}

Deno.test("five failures in a row open the breaker for 30 s", async () => {
  const { state, fail, succeed, assertOpen } = breakerOnFakeClock();
  await fail(4);
  await succeed();
  await fail(2, refusal(429, "slow down"));
  await fail(3, brokenStream("broke off"));
  state.now = 29_999;
  await assertOpen();
  state.now = 30_000;
  await succeed();
  await fail(4);
  assert.equal(state.opened, 1);
});

Deno.test("a 4xx other than 429, a request that is too large for the rate and a cancel do not count", async () => {
  const { state, fail } = breakerOnFakeClock();
  for (const status of [400, 401, 404, 408, 409]) await fail(6, refusal(status, "no"));
  await fail(6, new Error("cancelled"));
  await fail(6, refusal(429, "Request too large for this model on tokens per min: Limit 30000, Requested 50000"));
  assert.equal(state.opened, 0);
});

Deno.test("one probe goes at a time: a cancelled one is replaced, and a failed one opens the breaker again", async () => {
  const { state, breaker, fail, succeed, assertOpen } = breakerOnFakeClock();
  await fail(5);
  state.now = 30_000;
  const probe = Promise.withResolvers<void>();
  const probing = breaker.guard(MODEL, () => probe.promise);
  await assertOpen();
  probe.reject(new Error("cancelled"));
  await assert.rejects(probing);
  await fail(1);
  state.now = 59_999;
  await assertOpen();
  state.now = 60_000;
  await succeed();
  assert.equal(state.opened, 2);
});

Deno.test("an open breaker spares other models, and unknown names cannot push it out", async () => {
  const { breaker, fail, assertOpen } = breakerOnFakeClock();
  await fail(5);
  assert.equal(await breaker.guard({ key: "a/other" }, () => Promise.resolve("ok")), "ok");
  for (let i = 0; i < 2000; i++) {
    await breaker.guard({ key: `a/${i}` }, () => Promise.reject(refusal(404, "no"))).catch(() => {});
  }
  await assertOpen();
});

Deno.test("the breaker closes at its probe's first output", async () => {
  const { state, breaker, fail, succeed, assertOpen } = breakerOnFakeClock();
  await fail(5);
  state.now = 30_000;
  await breaker.guard(MODEL, async (onOutput) => {
    await assertOpen();
    onOutput();
    await succeed();
  });
});
