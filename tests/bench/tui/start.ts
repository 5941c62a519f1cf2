// The terminal UI's first frame and first key, against the least that a program does to call a model.
import { tuiWorld } from "../../support/terminal.ts";
import { percentile, report, start } from "./pty.ts";

const STARTS = 11;

await using world = tuiWorld(() => "A reply with **bold** words and `code`.\n\n".repeat(20));

/** The least that a Deno program does to make one model call. */
const bare = world.put(
  `${world.root}/bare.js`,
  `const body = JSON.stringify({ model: "index", messages: [{ role: "user", content: "go" }] });
  const response = await fetch(Deno.env.get("OLLAMA_HOST") + "/api/chat", { method: "POST", body });
  console.log((await response.text()).trim().split("\\n").map((line) => JSON.parse(line).message?.content).join(""));`,
);

async function measureStarts(name: string) {
  const [floors, frames, keys]: number[][] = [[], [], []];
  for (let i = 0; i < STARTS; i++) {
    let began = performance.now();
    const options = { args: ["run", "-A", "--no-config", bare], env: world.env, clearEnv: true };
    if (!(await new Deno.Command(Deno.execPath(), options).output()).success) {
      throw new Error("the bare program failed");
    }
    floors.push(performance.now() - began);
    began = performance.now();
    const ui = start(world);
    await ui.time("", "❯");
    frames.push(performance.now() - began);
    await ui.time("§", "§");
    keys.push(performance.now() - began);
    await ui.quit();
  }
  const [floor, frame, key] = [floors, frames, keys].map((times) => percentile(times, 0.5));
  report(`${name}_floor`, floor, "ms");
  report(`${name}_first_frame`, frame, "ms");
  report(`${name}_first_frame_ratio`, frame / floor, "x");
  report(`${name}_first_key`, key, "ms");
}

await measureStarts("fresh");
const talk = start(world);
await talk.time("", "❯");
await talk.time("hello\r", "A Fine Title");
await talk.quit();
await measureStarts("restored");
