// Records what a release stores and offers, for compat.test.ts to hold later ones to. It needs tmux and PostgreSQL:
//   eval "$(.ci/postgres start)"; ARBITER=<the release's program> deno run -A tests/compat/record.ts <its version>
import { fromUtf8 } from "../../src/base/text.ts";
import { serveBuilt } from "../support/api.ts";
import { scratchPostgres } from "../support/database.ts";
import { isTitleCall } from "../support/terminal.ts";
import { openInTmux } from "../support/terminal_tmux.ts";
import { until, World } from "../support/world.ts";
import { answersTo, RELEASES } from "./releases.ts";

const folder = `${RELEASES}/${Deno.args[0]}`;
const save = (name: string, content: string | object) =>
  Deno.writeTextFileSync(`${folder}/${name}`, typeof content === "string" ? content : `${JSON.stringify(content)}\n`);
const compress = async (name: string, bytes: Uint8Array<ArrayBuffer>) =>
  await Deno.writeFile(`${folder}/${name}.gz`, new Blob([bytes]).stream().pipeThrough(new CompressionStream("gzip")));

const WRITS =
  "Noting it.\n/todo add renew the domain\n\n/lesson deploy: drain first\n/write --persist plan.md\n# Plan é\n/endwrite";

function script(call) {
  if (isTitleCall(call)) return "Harbour Plans";
  if (call.last.startsWith("[TOOL RESULTS]")) return "Saved 🙂";
  return call.last.endsWith("plan the move") ? WRITS : call.last.endsWith("sum it") ? "/exec echo $((40+2))" : "Noted.";
}

async function recordServer(driver: string) {
  await using world = new World(script);
  if (driver === "postgres") world.env.ARBITER_DATABASE_URL = await scratchPostgres(world);
  const server = await serveBuilt(world);
  const acme = await server.tenant("acme");
  await acme.post("/v1/agents", { id: "mover", model: "ollama/mover", rules: ["Be exact."], capabilities: ["/write"] });
  const talk = `/v1/conversations/${
    (await acme.post("/v1/conversations", { title: "a\0b", agent_id: "mover" })).body.id
  }`;
  const [{ request_id }] = await acme.events(`${talk}/messages`, { message: "plan the move" });
  const entry = async (title) =>
    (await acme.post("/v1/memory/entries", { type: "project", title, content: "moving to Porto" })).body.id;
  await acme.post("/v1/memory/relations", {
    source_id: await entry("office"),
    target_id: await entry("lease"),
    relation: "refines",
  });
  await acme.post("/v1/schedules", { schedule: "on 2099-01-01", message: "later" });
  await acme.post("/v1/schedules", { schedule: "in 0 minutes", message: "now" });
  await until(async () => (await acme.get("/v1/runs")).body.runs[0]?.status === "succeeded");

  const lists = [
    "artifacts",
    "artifacts/1/raw",
    "requests",
    "memory/graph",
    "schedules",
    "runs",
    "todos",
    "agents/mover",
  ];
  const paths = [talk, `${talk}/messages`, ...lists.map((list) => `/v1/${list}`), "/v1/lessons?agent_id=mover"];
  save(`${driver}.json`, await answersTo(acme, [...paths, `/v1/requests/${request_id}/events`]));
  await compress("openapi.json", new TextEncoder().encode((await acme.get("/v1/openapi.json")).text));
  await server.process.kill("SIGTERM");
  if (driver === "sqlite") return compress("tenants.db", Deno.readFileSync(`${world.home}/tenants.db`));
  const args = ["--inserts", "--no-owner", world.env.ARBITER_DATABASE_URL];
  // Lines that start with a backslash are for psql alone.
  const dump = fromUtf8((await new Deno.Command("pg_dump", { args }).output()).stdout).replace(/^\\.*\n/gm, "");
  await compress("postgres.sql", new TextEncoder().encode(dump));
}

async function recordLocal() {
  await using world = new World(script);
  save("help.txt", (await world.run(["--help"])).stdout);
  await world.run(["--continue", "nightly", "--send", "index", "sum it"]);
  Deno.copyFileSync(`${world.home}/histories/nightly.json`, `${folder}/history.json`);

  const ui = await openInTmux(world);
  await ui.enter("the harbour is left");
  await ui.sees("Harbour Plans");
  await ui.keys("C-w", "v");
  await ui.enter("the station is right");
  await ui.sees(/Harbour Plans.*Harbour Plans/);
  await ui.enter("/quit");
  await ui.gone();
  const { name } = Deno.readDirSync(`${world.home}/sessions`).find(({ name }) => name.endsWith(".json"))!;
  save("session.json", Deno.readTextFileSync(`${world.home}/sessions/${name}`).replaceAll(world.cwd, "/project"));
}

Deno.mkdirSync(folder, { recursive: true });
await recordServer("sqlite");
await recordServer("postgres");
await recordLocal();
