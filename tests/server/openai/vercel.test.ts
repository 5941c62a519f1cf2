import assert from "node:assert/strict";
import { generateText, type ModelMessage, Output, streamText } from "ai";
import * as z from "zod";
import { replies } from "../../support/model.ts";
import { until } from "../../support/world.ts";
import { breakingOff, connect } from "./support.ts";

for (const protocol of ["responses", "chat"] as const) {
  const test = (name: string, fn: () => Promise<void>) => Deno.test(`Vercel AI SDK, ${protocol}: ${name}`, fn);

  test("a chat goes on from the SDK's own messages, streamed or not", async () => {
    await using api = await connect(replies("One.", "Two."));
    const model = api.vercel[protocol]("index");
    const messages: ModelMessage[] = [{ role: "user", content: "Count." }];
    messages.push(...(await generateText({ model, messages })).response.messages, { role: "user", content: "More." });
    const { text, usage, finishReason } = streamText({ model, messages });
    assert.deepEqual([await text, (await usage).totalTokens, await finishReason], ["Two.", 25, "stop"]);
    assert.deepEqual(api.calls[1].messages.map(({ text }) => text), ["Count.", "One.", "More."]);
  });

  test("a typed object arrives, and no draft of it", async () => {
    await using api = await connect(({ n }) => n % 2 ? '{"city": "Lyon"}' : '{"city": 69}');
    const output = Output.object({ schema: z.object({ city: z.string() }) });
    const asked = { model: api.vercel[protocol]("index"), prompt: "A city", output };
    assert.deepEqual((await generateText(asked)).output, { city: "Lyon" });
    assert.deepEqual(await Array.fromAsync(streamText(asked).partialOutputStream), [{ city: "Lyon" }]);
  });

  test("a run that failed after it acted is not repeated", async () => {
    await using api = await connect(replies("/todo add pay the invoice", { status: 401 }));
    const asking = generateText({ model: api.vercel[protocol]("index"), prompt: "go" });
    await assert.rejects(asking, { statusCode: 400, responseBody: /"code":"auth_failed"/ });
    assert.deepEqual(await api.states(), ["failed"]);
  });

  test("a cancelled run is not started again", async () => {
    await using api = await connect(() => ({ ending: "hang" }));
    const asking = generateText({ model: api.vercel[protocol]("index"), prompt: "go" });
    const refused = assert.rejects(asking, { statusCode: 400, responseBody: /"code":"cancelled"/ });
    await until(() => api.calls.length);
    await api.acme.post(`/v1/requests/${(await api.acme.get("/v1/requests")).body.requests[0].request_id}/cancel`);
    await refused;
    assert.deepEqual(await api.states(), ["canceled"]);
  });

  test("a failure in the middle of a stream is an error", async () => {
    const model = breakingOff("So far", () => ({ status: 400 }));
    await using api = await connect(model.script);
    const errors: unknown[] = [];
    const onError = ({ error }: { error: unknown }) => void errors.push(error);
    const result = streamText({ model: api.vercel[protocol]("index"), prompt: "go", onError });
    for await (const _ of result.textStream) model.shown();
    assert.deepEqual([errors.length, await result.finishReason], [1, "error"]);
  });
}
