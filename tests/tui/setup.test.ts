import assert from "node:assert/strict";
import { asked, ctrl, KEYS, openTui, pasted, tuiWorld } from "../support/terminal.ts";

/** No key, no default model, and an Ollama that has what `installed` holds. */
async function firstRun(world: ReturnType<typeof tuiWorld>, installed: string[] = []) {
  Deno.removeSync(world.home, { recursive: true });
  const OLLAMA_HOST = world.serve(() => Response.json({ models: installed.map((name) => ({ name })) }));
  const env = { ANTHROPIC_API_KEY: "", OPENAI_API_KEY: "", GEMINI_API_KEY: "", OLLAMA_HOST };
  return await openTui(world, { env, ready: "1  Anthropic" });
}

Deno.test("a key is entered hidden and saved privately, and the chosen model then answers", async () => {
  await using world = tuiWorld();
  const ui = await firstRun(world);
  // The second Enter, on an empty key, must not end the set-up.
  ui.press(KEYS.down, KEYS.enter, KEYS.enter, pasted(" sk-very-secret\n"));
  await ui.sees(/OpenAI API key[^]*❯ •{14}\n/);
  ui.press(KEYS.enter, "nonsense", KEYS.enter);
  await ui.sees('unknown model "nonsense"');
  ui.enter("openai/mine", "hello");
  const call = await asked(world, "hello");
  assert.deepEqual([call.model, call.headers.get("authorization")], ["mine", "Bearer sk-very-secret"]);
  assert.equal(Deno.statSync(`${world.home}/openai_api_key`).mode! & 0o777, 0o600);
  assert.equal(Deno.readTextFileSync(`${world.home}/master_model`), "openai/mine\n");
  assert.doesNotMatch(ui.output, /very-secret/);
});

Deno.test("Ollama can be retried until it has a model", async () => {
  await using world = tuiWorld();
  const installed: string[] = [];
  const ui = await firstRun(world, installed);
  ui.enter("4");
  await ui.sees("Ollama has no model yet");
  installed.push("small", "large");
  ui.enter("4");
  await ui.sees("2  ollama/large");
  ui.enter("2");
  await ui.sees(/^index +ollama\/large/);
});

Deno.test("Esc skips the set-up, and Ctrl-C leaves it", async () => {
  await using world = tuiWorld();
  const skipped = await firstRun(world);
  skipped.press(KEYS.esc);
  await skipped.sees(/WARN: no model is set up[^]*❯/);
  await skipped.stop();
  const left = await firstRun(world);
  left.press(ctrl("c"));
  assert.equal(await left.exited, 0);
});

Deno.test("/login tries a key before it saves it, and the next turn uses it", async () => {
  await using world = tuiWorld(({ headers }) =>
    headers.get("x-api-key") === "sk-wrong-key" ? { status: 401, text: "bad key" } : "pong"
  );
  const ui = await openTui(world, { env: { ANTHROPIC_API_KEY: "" } });
  ui.enter("/login");
  await ui.sees("1  Anthropic");
  ui.enter("1", "sk-wrong-key");
  await ui.sees("Anthropic refused that key, so it is not saved");
  assert.throws(() => Deno.statSync(`${world.home}/api_key`));
  ui.enter("sk-right-key");
  await ui.sees("Which model should be the default?");
  ui.enter("1");
  await ui.sees("The default model is claude");
  ui.enter("hello");
  assert.equal((await asked(world, "hello")).headers.get("x-api-key"), "sk-right-key");
  await ui.sees("pong");
});

Deno.test("a key whose trial fails for another reason is saved at the second paste, with a word on variables", async () => {
  await using world = tuiWorld(() => ({ status: 503, text: "busy" }));
  const ui = await openTui(world);
  ui.enter("/login");
  await ui.sees("1  Anthropic");
  ui.enter("1", "sk-some-key");
  await ui.sees("The trial failed");
  ui.enter("sk-some-key");
  await ui.sees("Which model");
  ui.press(KEYS.esc);
  await ui.sees("WARN: ANTHROPIC_API_KEY is set, and wins");
  assert.equal(Deno.readTextFileSync(`${world.home}/api_key`), "sk-some-key\n");
});
