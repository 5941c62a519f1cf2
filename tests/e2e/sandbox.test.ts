import assert from "node:assert/strict";
import { statOrMissing } from "../../src/config/files.ts";
import { boot, serveBuilt } from "../support/api.ts";
import { containersOf, dockerTest, SANDBOX_ENV } from "../support/docker.ts";
import { replies } from "../support/model.ts";
import { until, World } from "../support/world.ts";

dockerTest("a tenant's writs share one workspace, and the metrics count its commands", async () => {
  const script = replies(
    "/write in.txt\nabc\n/endwrite\n/exec tr a-z A-Z <in.txt >out.txt; env\n/read out.txt\n/list\n/exec sleep 600\n",
    "done",
    "/list\n/read out.txt\n",
    "done",
  );
  await using booted = await boot(script, { ...SANDBOX_ENV, ARBITER_SANDBOX_EXEC_TIMEOUT: "3" });
  const { world, server, acme } = booted;
  await acme.run();
  const results = world.model.calls[1].last;
  assert.match(results, /HOSTNAME=[^]*ABC[^]*out\.txt \(\d bytes, sandbox\)[^]*\[timed out after 3s\]/);
  assert.doesNotMatch(results, /API_KEY|TOKEN|redacted/);

  await (await server.tenant("other")).run();
  assert.match(world.model.calls[3].last, /no files[^]*ERR: no file out\.txt/);

  const { text } = await server.as().get("/v1/metrics");
  const figures = { exec_total: 2, exec_timeout_total: 1, container_started_total: 1, containers_running: 1 };
  for (const [name, value] of Object.entries(figures)) assert.match(text, new RegExp(`sandbox_${name} ${value}\n`));
});

dockerTest("cancelling a run ends its command, and shutdown mid-command removes the container", async () => {
  await using world = new World(
    replies("/exec touch one; sleep 601\n", "/exec ps >two.tmp; mv two.tmp two; sleep 602\n"),
  );
  const server = await serveBuilt(world, SANDBOX_ENV);
  const acme = await server.tenant();
  const folder = `${world.home}/workspaces/t${acme.id}`;

  const first = await acme.begin({ upTo: "request_received" });
  await until(() => statOrMissing(`${folder}/one`));
  await acme.post(`/v1/requests/${first.id}/cancel`);
  await first.rest();

  const second = await acme.begin({ upTo: "request_received" });
  await until(() => statOrMissing(`${folder}/two`));
  assert.doesNotMatch(Deno.readTextFileSync(`${folder}/two`), /sleep 601/);
  const [{ code }] = await Promise.all([server.process.kill("SIGTERM"), second.rest()]);
  assert.deepEqual([code, await containersOf(world, acme.id)], [0, []]);
});

dockerTest("--doctor tries a real container", async () => {
  await using world = new World();
  const { stdout } = await world.run(["--doctor"], { env: SANDBOX_ENV });
  assert.match(stdout, /Sandbox\n {2}✓ arbiter-test:busybox runs: network none, 512 MiB of memory/);
});

Deno.test("with no engine the server runs, /exec never reaches the host, and --doctor finds the fault", async () => {
  await using world = new World(replies("/exec touch escaped\n", "done"));
  const env = { ARBITER_SANDBOX_IMAGE: "any", DOCKER_HOST: `unix://${world.root}/absent.sock` };
  const server = await serveBuilt(world, env);
  await (await server.tenant()).run();
  assert.match(world.model.calls[1].last, /ERR.*no sandbox/);
  assert.match(server.process.stderr, /sandbox_disabled.*docker/i);
  assert.deepEqual([...Deno.readDirSync(world.cwd)], []);

  const { code, stdout } = await world.run(["--doctor"], { env });
  assert.equal(code, 1);
  assert.match(stdout, /Sandbox\n {2}✗ .*docker/i);
});
