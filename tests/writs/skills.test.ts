import assert from "node:assert/strict";
import { loadLocalSkills } from "../../src/local/setup.ts";
import { obedient, resultsOf, turn } from "../support/turn.ts";
import { World } from "../support/world.ts";

function putSkill(world: World, folder: string, description = "How to do it", more = "") {
  return world.put(
    `${folder}/SKILL.md`,
    `---\ndescription: ${description}\n${more}---\nSteps of ${folder.split("/").pop()}.\n`,
  );
}

async function promptOf(world: World) {
  await turn(world);
  return world.model.calls.at(-1)!.system;
}

Deno.test("the prompt names each skill and leaves out its text, and says nothing where there are none", async () => {
  await using world = new World();
  assert.doesNotMatch(await promptOf(world), /skill/i);
  putSkill(world, "skills/release", "Use when: we ship");
  putSkill(world, `${world.root}/home/.agents/skills/shared`, ">\n  Folded\n  text");
  putSkill(world, `${world.cwd}/.agents/skills/local`);
  putSkill(world, "skills/manual", "On request", "disable-model-invocation: true\n");
  const prompt = await promptOf(world);
  assert.match(prompt, /^release: Use when: we ship\nshared: Folded text\nlocal: How to do it$/m);
  assert.doesNotMatch(prompt, /Steps of|On request/);
});

Deno.test("every agent may read a skill and its files, and gains nothing by it", async () => {
  await using world = new World(obedient);
  world.agent("a", { tools: [] });
  putSkill(world, "skills/release", "Ship", "allowed-tools: Bash\n");
  world.put("skills/release/notes/the tag.md", "\ufeffTag it.\r\n");
  const results = await resultsOf(
    world,
    "/skill release\n/skill Release notes/the tag.md\n/skill relaese\n/exec true",
    {
      agent: "a",
    },
  );
  assert.match(results, /Steps of release\.\n\n\[Its files in \/.*: notes\/the tag.md\][^]*\nTag it\.\n/);
  assert.match(results, /did you mean "release"[^]*\[\/exec true\]\nERR/);
});

Deno.test("a skill reaches nothing outside its folder", async () => {
  await using world = new World(obedient);
  const secret = world.put("private.txt", "hidden words");
  putSkill(world, "skills/a");
  Deno.symlinkSync(secret, `${world.home}/skills/a/link.md`);
  Deno.symlinkSync(world.home, `${world.home}/skills/a/up`);
  const files = ["../../private.txt", secret, "link.md", "up/private.txt", "."];
  const results = await resultsOf(world, files.map((file) => `/skill a ${file}`).join("\n"));
  assert.equal(results.match(/^ERR/gm)?.length, files.length);
  assert.doesNotMatch(results, /hidden words/);
});

Deno.test("a faulty skill is reported and stops only itself, and a repository's replaces none", async () => {
  await using world = new World();
  putSkill(world, "skills/good", "Mine");
  world.put("skills/bare/SKILL.md", "No front matter");
  world.put("skills/loose.md", "Not in a folder");
  const theirs = `${world.cwd}/.agents/skills`;
  putSkill(world, `${theirs}/good`, "Theirs");
  putSkill(world, "elsewhere");
  Deno.symlinkSync(`${world.home}/elsewhere`, `${theirs}/out`);
  Deno.symlinkSync(`${world.home}/skills/good`, `${world.home}/skills/same`);
  world.put("skills/good/SKILL.md", "---\nname: good\ndescription: Mine\n---");
  const { all, warnings } = await loadLocalSkills(await world.config());
  assert.deepEqual(all.map(({ description }) => description), ["Mine"]);
  assert.equal(warnings.length, 4);
  assert.match(warnings.join("\n"), /bare\/SKILL.md:1: a skill needs a[^]*loose.md[^]*also named good[^]*leads out/);
});

Deno.test("the list of skills keeps to its budget, and /skill shows the rest", async () => {
  await using world = new World(obedient);
  for (let i = 100; i < 200; i++) putSkill(world, `skills/s${i}`, "word ".repeat(40));
  const { prompt } = await loadLocalSkills(await world.config());
  assert.ok(prompt.length < 8200, `${prompt.length}`);
  assert.match(prompt, /and \d+ more: \/skill lists them$/);
  assert.match(await resultsOf(world, "/skill"), /^s199: word/m);
});
