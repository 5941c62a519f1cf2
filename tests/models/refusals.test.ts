import assert from "node:assert/strict";
import type { Message } from "../../src/models/types.ts";
import type { Call } from "../support/model.ts";
import { PNG } from "../support/turn.ts";
import { World } from "../support/world.ts";
import { afterCall, caller, user, withTools } from "./caller.ts";

const refuse = (text: string, status = 400) => ({ status, text });
const allowed = ({ body }: Call) => Number(body.max_tokens ?? body.max_completion_tokens);
const offers = (world: World) => world.model.calls.map(({ tools }) => tools.length);

Deno.test("a parameter that a model refuses is dropped, renamed or lowered, and remembered for that model", async () => {
  await using world = new World(({ model, body }) => {
    if (model === "easy") return "ok";
    if ("temperature" in body) return refuse("Unsupported value: 'temperature' does not support 1.5 with this model");
    if ("stream_options" in body) return refuse("Extra inputs: stream_options", 422);
    if ("reasoning_effort" in body) return refuse("Unrecognized request argument supplied: reasoning_effort");
    if ("max_tokens" in body) return refuse("Unsupported parameter: 'max_tokens'");
    if (Number(body.max_completion_tokens) <= 4096) return "ok";
    return refuse("max_completion_tokens is too large: 32000. This model supports at most 4096 completion tokens");
  });
  const { call, waits } = await caller(world);
  for (const id of ["custom/fussy", "custom/fussy", "custom/easy"]) await call(id, { temperature: 1.5, effort: "low" });
  assert.deepEqual([world.model.calls.map(({ model }) => model), waits], [[...Array(7).fill("fussy"), "easy"], []]);
  const { temperature, reasoning_effort, max_tokens } = world.model.calls[7].body;
  assert.deepEqual([temperature, reasoning_effort, max_tokens], [1.5, "low", 32_000]);
});

Deno.test("a refused summary of the reasoning does not cost the effort", async () => {
  await using world = new World(({ body }) => {
    if (body.thinking) return refuse("adaptive thinking is not supported on this model");
    return Object(body.reasoning).summary ? refuse("You must be verified to generate reasoning summaries.") : "ok";
  });
  const { call } = await caller(world);
  for (const id of ["claude-test", "responses/test"]) await call(id, { effort: "low" });
  const [, claude, , responses] = world.model.calls.map(({ body }) => body);
  assert.deepEqual([claude.output_config, responses.reasoning], [{ effort: "low" }, { effort: "low" }]);
});

Deno.test("a value that is refused changes only its own turn", async () => {
  await using world = new World(({ body, tools }) => {
    if (Number(body.temperature) > 1) return refuse("a temperature above 1 is not supported");
    if (body.reasoning_effort === "medium") return refuse("'reasoning_effort' does not support 'medium'");
    return body.reasoning_effort && tools.length
      ? refuse("Function tools with reasoning_effort are not supported")
      : "ok";
  });
  const { call } = await caller(world);
  const turn = { temperature: 1.8, effort: "medium" as const, refusals: new Set<string>() };
  await call("able/m", turn);
  await call("able/m", turn);
  assert.equal(world.model.calls.length, 4);
  await call("able/m", { ...withTools(), effort: "high" });
  await call("able/m", { temperature: 0, effort: "high" });
  const { temperature, reasoning_effort } = world.model.calls.at(-1)!.body;
  await call("able/m", withTools());
  assert.deepEqual([temperature, reasoning_effort, offers(world).at(-1)], [0, "high", 1]);
});

Deno.test("the allowance is lowered until it fits a window or a rate, for that turn alone", async () => {
  const complaints: [number, (asked: number) => string][] = [
    [
      400,
      (n) =>
        `This model's maximum context length is 8192 tokens. However, you requested ${
          n + 3000
        } tokens (3000 in the messages, ${n} in the completion).`,
    ],
    [400, (n) => `input length and \`max_tokens\` exceed context limit: 3000 + ${n} > 8192`],
    [
      400,
      (n) =>
        `The maximum context length is 8192 tokens. You requested ${n} output tokens and your prompt contains at least ${
          Math.max(0, 8193 - n)
        } input tokens`,
    ],
    [
      422,
      (n) =>
        `\`inputs\` tokens + \`max_new_tokens\` must be <= 8192. Given: 3000 \`inputs\` tokens and ${n} \`max_new_tokens\``,
    ],
    [413, (n) => `Request too large on tokens per minute (TPM): Limit 8,192, Requested ${n + 3000}`],
    [429, (n) => `Request too large for m on tokens per min (TPM): Limit 8192, Requested ${n + 3000}.`],
    [
      402,
      (n) => `This needs more credits, or fewer max_tokens. You requested up to ${n} tokens, but can only afford 5192.`,
    ],
    [400, () => "max_tokens is too large"],
  ];
  for (const [status, complaint] of complaints) {
    await using world = new World((call) => allowed(call) <= 5192 ? "ok" : refuse(complaint(allowed(call)), status));
    const { call } = await caller(world);
    assert.equal((await call("open/m")).text, "ok", complaint(0));
    const sent = world.model.calls.length;
    assert.ok(allowed(world.model.calls.at(-1)!) >= 4000, complaint(0));
    await call("open/m");
    assert.equal(allowed(world.model.calls[sent]), 32_000, complaint(0));
  }
});

Deno.test("a prompt that leaves no room for a reply is too large, and is not sent again", async () => {
  const complaints = [
    refuse(
      "The maximum context length is 8192 tokens. You requested 40000 (8000 in the messages, 32000 in the completion)",
    ),
    refuse("prompt is too long: 250000 tokens > 200000 maximum"),
    refuse("Request too large on tokens per min (TPM): Limit 30000, Requested 90000", 429),
  ];
  await using world = new World(({ n }) => complaints[n]);
  const { call } = await caller(world);
  for (const _ of complaints) await assert.rejects(call("open/m"), { code: "request_too_large" });
});

Deno.test("a model that refuses tools gets the text form, with one warning, until the process ends", async () => {
  const complaints = [
    refuse("this model does not support tools"),
    refuse('"auto" tool choice requires --enable-auto-tool-choice to be set'),
    refuse("No endpoints found that support tool use", 404),
    refuse("tools param requires --jinja flag", 500),
  ];
  for (const complaint of complaints) {
    await using world = new World(({ model, tools }) => model === "m" && tools.length ? complaint : "ok");
    const { call, warnings } = await caller(world);
    for (const id of ["able/m", "able/m", "able/other"]) await call(id, withTools(afterCall()));
    assert.deepEqual([offers(world), warnings, world.model.calls[1].system], [
      [1, 0, 0, 1],
      ["tools_refused"],
      "be brief",
    ]);
  }
});

Deno.test("a refused history puts only its own turn in the text form", async () => {
  for (const complaint of ["messages.2: the role 'tool' is not supported here", "bad request"]) {
    await using world = new World(({ all }) => all.includes("odd") ? refuse(complaint) : "ok");
    const { call, warnings } = await caller(world);
    const turn = { ...withTools(afterCall("odd")), refusals: new Set<string>() };
    await call("able/m", turn);
    await call("able/m", turn);
    await call("able/m", withTools(afterCall()));
    assert.deepEqual([offers(world), warnings], [[1, 0, 0, 1], ["history_refused"]]);
  }
});

Deno.test("a complaint that quotes the request teaches nothing about the model", async () => {
  await using world = new World(({ last, n }) => n % 3 ? "ok" : refuse(`cannot accept: ${last}`));
  const { call } = await caller(world);
  for (const words of ["tools are NOT\nsupported", "temperature is unsupported", "max_tokens is at most 2,000"]) {
    await call("able/m", { ...withTools([user(words)]), temperature: 1 });
    await call("able/m", { ...withTools(), temperature: 1 });
    const last = world.model.calls.at(-1)!;
    assert.deepEqual([last.tools, last.body.temperature, allowed(last)], [["read"], 1, 32_000], words);
  }
});

Deno.test("a request that is refused in every form fails with the provider's words", async () => {
  await using world = new World(() => refuse("tools, images, temperature and max_tokens are all unsupported"));
  const { call } = await caller(world);
  await assert.rejects(call("able/m", { ...withTools(), temperature: 1 }), {
    code: "invalid_request",
    message: /all unsupported/,
  });
  const sent = world.model.calls.length;
  await assert.rejects(call("able/m", { ...withTools(), temperature: 1 }));
  assert.deepEqual(world.model.calls[sent].body, world.model.calls[0].body);
});

Deno.test("a refused picture becomes a note, in later turns too, and other pictures and models keep theirs", async () => {
  const picture = (data: string): Message => ({ ...user("look"), images: [{ mediaType: "image/png", data }] });
  const [good, bad] = [PNG.toBase64(), "YnJva2Vu"];
  for (const complaint of [refuse("Could not process image"), refuse("image input failed", 500), refuse("no")]) {
    await using world = new World(({ model, body }) =>
      model === "m" && JSON.stringify(body).includes(bad) ? complaint : "ok"
    );
    const { call, warnings } = await caller(world);
    const messages = [picture(good), { role: "assistant" as const, content: "seen" }, picture(bad)];
    for (const id of ["open/m", "open/m", "open/other"]) await call(id, { messages });
    const sent = world.model.calls.map(({ body }) => [good, bad].filter((data) => JSON.stringify(body).includes(data)));
    assert.deepEqual([sent, warnings], [[[good, bad], [good], [good], [good, bad]], ["picture_refused"]]);
    assert.match(world.model.calls[1].last, /^look\n\[A picture was left out/);
  }
});
