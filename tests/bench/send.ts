// A cold `--send` with a 200-delta reply, taking turns with the floor so that both see the same machine.
import { World } from "../support/world.ts";
import { launch, median, print, timed, words } from "./measure.ts";

const CASES: [name: string, model: string, flag?: "--init" | "--json"][] = [
  ["ollama", "ollama/index"],
  ["anthropic", "claude-sonnet-4-6"],
  ["openai", "openai/gpt-5"],
  ["ollama_with_agent_files", "ollama/index", "--init"],
  ["anthropic_with_cost", "claude-sonnet-4-6", "--json"],
];

for (const [name, model, flag] of CASES) {
  await using world = new World(() => ({ chunks: words(200) }), { record: false });
  world.put("master_model", model);
  if (flag === "--init") await world.run([flag]);
  const args = ["--send", ...flag === "--json" ? [flag] : [], "index", "go"];
  const times: number[][] = [[], []];
  for (let i = 0; i < 2 * 23; i++) {
    const run = async () => {
      if (!(await launch(world, i % 2 === 1, args).output()).success) {
        throw new Error("the run failed");
      }
    };
    times[i % 2].push(await timed(run));
  }
  const [own, floor] = times.map((list) => median(list.slice(2)));
  print(`send.${name}`, own, "ms", floor);
}
