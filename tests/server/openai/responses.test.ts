import assert from "node:assert/strict";
import OpenAI from "openai";
import { sleep } from "../../../src/base/async.ts";
import { toUtf8 } from "../../../src/base/text.ts";
import { responseEventSchema } from "../../../src/server/openai/response.ts";
import { replies } from "../../support/model.ts";
import { PNG } from "../../support/turn.ts";
import { until } from "../../support/world.ts";
import { breakingOff, connect } from "./support.ts";

const HELLO = { model: "index", input: "hello" };

Deno.test("a response is an ordinary run, with the items as history and the instructions in the prompt", async () => {
  await using api = await connect(replies("Checking.\n/todo list", "Teal."));
  const image_url = `data:image/png;base64,${PNG.toBase64()}`;
  const { data, request_id } = await api.client.responses.create({
    model: "index",
    instructions: "Be kind.",
    previous_response_id: null,
    input: [
      { role: "developer", content: "Be brief." },
      { type: "message", role: "user", content: [{ type: "input_text", text: "Hi" }] },
      { type: "reasoning", id: "r", summary: [] },
      { role: "assistant", content: "Hello." },
      { type: "function_call", call_id: "c", name: "f", arguments: "{}" },
      {
        role: "user",
        content: [{ type: "input_text", text: "Colour?" }, { type: "input_image", detail: "auto", image_url }],
      },
    ],
  }).withResponse();
  assert.deepEqual([data.id, data.status, data.output_text, data.usage!.total_tokens], [
    `resp_${request_id}`,
    "completed",
    "Teal.",
    50,
  ]);
  const [{ system, messages, body }] = api.calls;
  assert.match(system, /Be kind\.\nBe brief\./);
  assert.deepEqual(messages.map(({ text }) => text), ["Hi", "Hello.", "Colour?"]);
  assert.deepEqual((body.messages as { images?: string[] }[]).at(-1)!.images, [PNG.toBase64()]);
});

Deno.test("a stream has OpenAI's events in order, and its deltas add up to its final text", async () => {
  await using api = await connect(replies({ text: "I will look.\n/todo list", gapMs: 2 }, "All done."));
  const stream = api.client.responses.stream(HELLO);
  const events = await Array.fromAsync(stream);
  for (const event of events) responseEventSchema.parse(event);
  assert.deepEqual(events.map(({ sequence_number }) => sequence_number), [...events.keys()]);
  assert.equal(
    [...new Set(events.map(({ type }) => type.replace("response.", "")))].join(" "),
    "created in_progress output_item.added content_part.added output_text.delta output_text.done content_part.done " +
      "output_item.done completed",
  );
  const text = events.map((event) => "delta" in event ? event.delta : "").join("");
  assert.deepEqual([text, (await stream.finalResponse()).output_text], Array(2).fill("I will look.\n\nAll done."));
});

Deno.test("a reply that stays cut off is incomplete", async () => {
  await using api = await connect(() => ({ text: "more ", ending: "limit" }));
  const { responses } = api.client;
  for (const response of [await responses.create(HELLO), await responses.stream(HELLO).finalResponse()]) {
    assert.deepEqual([response.status, response.incomplete_details], ["incomplete", { reason: "max_output_tokens" }]);
  }
});

Deno.test("a failure after text has been streamed is thrown by the stream", async () => {
  const model = breakingOff("So far", () => ({ status: 400 }));
  await using api = await connect(model.script);
  await assert.rejects(
    api.client.responses.stream(HELLO).on("response.output_text.delta", model.shown).finalResponse(),
    (error) => error instanceof OpenAI.APIError && error.code === "invalid_request",
  );
});

Deno.test("what needs stored state is refused with the reason, and starts no run", async () => {
  await using api = await connect();
  for (
    const [fields, message] of [
      [{ previous_response_id: "resp_1" }, /previous_response_id is not supported: this route is stateless/],
      [{ conversation: "conv_1" }, /conversation is not supported/],
      [{ background: true }, /background is not supported/],
      [{ input: undefined }, /input is required/],
      [{ input: " " }, /input must hold a user message/],
      [{ input: [{ type: "item_reference", id: "msg_1" }] }, /"msg_1" is not kept here; send the whole chat/],
      [{ input: [{ role: "user", content: [{ type: "input_file" }] }] }, /input\[0\]\.content\[0\]\.type must be/],
      [{ input: [{ role: "user", content: [{ type: "input_image", file_id: "f" }] }] }, /image_url is required/],
    ] as [object, RegExp][]
  ) await assert.rejects(api.client.responses.create({ ...HELLO, ...fields }), { status: 400, message });
  assert.deepEqual(await api.states(), []);
});

Deno.test("a reference finds only the tenant's own reply", async () => {
  await using api = await connect();
  const { output: [{ id }] } = await api.client.responses.create(HELLO);
  const input = [{ type: "item_reference", id }, { role: "user", content: "And?" }];
  const rival = await api.server.tenant("rival");
  assert.equal((await rival.post("/openai/v1/responses", { ...HELLO, input })).status, 400);
  assert.equal((await api.acme.post("/openai/v1/responses", { ...HELLO, input })).status, 200);
});

Deno.test("a client that hangs up in a stream cancels its run", async () => {
  await using api = await connect(() => ({ text: "thinking", ending: "hang" }));
  for await (const event of await api.client.responses.create({ ...HELLO, stream: true })) if ("delta" in event) break;
  await until(async () => (await api.states())[0] === "canceled");
});

/** Sends a request in one piece or two, and hangs up once the model has been called. */
async function hangUp({ server, acme, calls }: Awaited<ReturnType<typeof connect>>, stream: boolean, isSplit: boolean) {
  const body = JSON.stringify({ ...HELLO, stream });
  const head = `POST /openai/v1/responses HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${acme.token}\r\n` +
    `Content-Length: ${body.length}\r\n\r\n`;
  const before = calls.length;
  using socket = await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(server.url).port) });
  for (const piece of isSplit ? [head, body] : [head + body]) await socket.write(toUtf8(piece)), await sleep(30);
  await until(() => calls.length > before);
}

Deno.test("a client that hangs up before any answer cancels its run, streamed or not", async () => {
  await using api = await connect(() => ({ ending: "hang" }));
  for (const stream of [true, false]) await hangUp(api, stream, false);
  await until(async () => (await api.states()).join() === "canceled,canceled");
});

Deno.test("a hang-up that the runtime does not report at once cancels a stream's run at its first text", async () => {
  const { promise: left, resolve } = Promise.withResolvers<void>();
  await using api = await connect(() => left.then(() => ({ text: "late", ending: "hang" })));
  await hangUp(api, true, true).then(resolve);
  await until(async () => (await api.states())[0] === "canceled");
});
