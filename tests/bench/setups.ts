// A cold `--send` with 200 agent files and 50 skills, taking turns with one that has none.
import { World } from "../support/world.ts";
import { launch, median, print, timed, words } from "./measure.ts";

const prose = (count: number) => words(count).join("");

function fill(world: World) {
  for (let i = 0; i < 200; i++) {
    const [description, prompt] = [`Handles subject ${i}. ${prose(11).repeat(3)}`, prose(600)];
    const head = `description: ${description}\ntools: Read, Grep, Bash\n`;
    if (i % 4 === 0) world.put(`agents/a${i}.json`, { description, prompt, capabilities: ["/read"] });
    else if (i % 4 === 1) world.put(`agents/a${i}.yaml`, `${head}prompt: ${JSON.stringify(prompt)}\n`);
    else world.put(`agents/a${i}.md`, `---\n${head}---\n${prompt}`);
  }
  for (let i = 0; i < 50; i++) {
    world.put(`skills/s${i}/SKILL.md`, `---\nname: s${i}\ndescription: ${prose(11).repeat(3)}\n---\n${prose(1000)}`);
  }
}

async function send(world: World) {
  if (!(await launch(world, false, ["--send", "index", "go"]).output()).success) throw new Error("the run failed");
}

await using bare = new World(() => "pong", { record: false });
await using full = new World(() => "pong", { record: false });
fill(full);
await send(bare);
const first = await timed(() => send(full));
const times: number[][] = [[], []];
for (let i = 0; i < 2 * 31; i++) times[i % 2].push(await timed(() => send(i % 2 ? full : bare)));
const [none, many] = times.map((list) => median(list.slice(2)));
print("setups.200_agents_50_skills", many, "ms", none);
print("setups.first_start_after_all_changed", first, "ms", none);
