// `/grep` beside `git grep`, and how `/read` and `/edit` grow with the file. Times are the writs' own, in a cold `--send`.
import { edit, numbered } from "../support/desk.ts";
import { World } from "../support/world.ts";
import { median, print, timed } from "./measure.ts";

const FILES = 20_000;
const RUNS = 3;

let writ = "";
let [sentAt, took, result] = [0, 0, ""];
await using world = new World(({ messages, last }) => {
  if (messages.length > 1) [took, result] = [performance.now() - sentAt, last];
  sentAt = performance.now();
  return messages.length > 1 ? "done" : { chunks: [writ] };
}, { record: false });

/** From the reply that holds the writ to the request that holds its result. */
async function timeOf(text: string, expected: RegExp) {
  writ = text;
  await world.run(["--send", "index", "go"]);
  if (!expected.test(result)) throw new Error(`${text} gave ${result.slice(0, 300)}`);
  return took;
}

const git = (...args: string[]) => new Deno.Command("git", { args, cwd: world.cwd, env: world.env }).output();

const source = (n: number) =>
  Array.from({ length: 60 }, (_, i) => `export const value${i} = compute(${n}, "text ${i}");\n`).join("");
for (let n = 0; n < FILES; n++) {
  world.put(`${world.cwd}/pkg${n % 40}/dir${n % 1000}/file${n}.ts`, source(n) + (n % 1000 ? "" : "findMe(42);\n"));
}
world.put(`${world.cwd}/.gitignore`, "node_modules/\n/dist\n*.log\n.env*\ncoverage/\n**/tmp/*.cache\n");
await git("init", "-q");
// Only the names go into the index, which is all that `git grep` takes from it.
await git("add", "--intent-to-add", ".");

for (const [name, pattern] of [["text", "findMe"], ["regex", "find[A-Z][a-z]+.[0-9]+"], ["either", "findMe|loseMe"]]) {
  const [own, floor]: number[][] = [[], []];
  for (let i = 0; i < RUNS; i++) {
    own.push(await timeOf(`/grep ${pattern}\n`, /file19000.ts:61/));
    floor.push(await timed(() => git("grep", "-nE", pattern)));
  }
  print(`files.grep.${name}`, median(own), "ms", median(floor));
}

for (const lines of [5000, 50_000, 500_000]) {
  const text = numbered(lines);
  const middle = `line ${lines / 2} of`;
  const [reads, edits]: number[][] = [[], []];
  for (let i = 0; i < RUNS; i++) {
    world.put(`${world.cwd}/long.txt`, text);
    reads.push(await timeOf(`/read long.txt:${lines / 2}-${lines / 2 + 20}\n`, new RegExp(middle)));
    edits.push(await timeOf(edit("long.txt", [middle, "changed"]), /OK: made/));
  }
  print(`files.read.${lines}_lines`, median(reads), "ms");
  print(`files.edit.${lines}_lines`, median(edits), "ms");
}
