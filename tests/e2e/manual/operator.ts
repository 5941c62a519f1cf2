// The pages for whoever runs the server.
import assert from "node:assert/strict";
import { ADMIN_TOKEN, Client, serveBuilt } from "../../support/api.ts";
import { startBilling } from "../../support/billing.ts";
import { postgresTest, scratchPostgres } from "../../support/database.ts";
import { dockerTest, IMAGE, SANDBOX_ENV } from "../../support/docker.ts";
import { replies } from "../../support/model.ts";
import { type Entries, runs } from "./entry.ts";
import { freePort } from "./reader.ts";

export const OPERATOR_PAGES: Entries = {
  "docs/concepts/authentication.md": {
    async follow(reader) {
      const { url } = await serveBuilt(reader.world);
      assert.match(await reader.next({ "http://127.0.0.1:8080": url }), /"agents":\[.*"index"/);
    },
  },
  "docs/concepts/console.md": {
    async follow(reader) {
      assert.match(await reader.next(), /atr_\w+/);
      assert.match(await reader.type(`curl -sfL ${reader.url}/console`), /<html/i);
    },
  },
  "docs/concepts/policy.md": {
    async follow(reader) {
      await reader.startServer();
      await reader.next();
      // The default model is not among those that the example allows.
      assert.match(await reader.type(`api /v1/orchestrate -d '{"message": "Hello"}'`), /model_not_allowed/);
    },
  },
  "docs/concepts/billing.md": {
    async follow(reader) {
      const billing = startBilling(reader.world);
      const [token] = (await reader.type("arbiter --add-tenant acme")).match(/atr_\w+/)!;
      await reader.next({ "http://billing.internal:9000": billing.url });
      assert.equal((await new Client(reader.url, token).run()).at(-1)!.content, "pong");
      assert.equal(billing.seen.check.length, 1);
    },
  },
  "docs/concepts/data.md": {
    async follow(reader) {
      Object.assign(reader.world.env, { ADMIN_TOKEN, ARBITER_ADMIN_TOKEN: ADMIN_TOKEN });
      await reader.startServer();
      await reader.type(`api /v1/todos -d '{"subject": "Renew the certificate"}'`);
      await reader.next();
      assert.match(await reader.type("jq -c . acme.jsonl"), /Renew the certificate/);
      assert.match(await reader.type("arbiter --enable-tenant acme; api /v1/todos"), /"todos":\[\]/);
    },
  },
  "docs/concepts/operations.md": {
    model: replies("/mem write before\n", "done", "/mem write after\n", "done"),
    async follow(reader) {
      const server = await serveBuilt(reader.world);
      const acme = await server.tenant();
      await acme.run();
      await reader.next();
      await acme.run();
      // Killed, so that a write-ahead log is left, which must not be applied to the restored file.
      await server.process.kill();
      assert.match(await reader.next(), /acme +active/);
      const restored = (await serveBuilt(reader.world)).as(acme.token);
      assert.equal((await restored.get("/v1/requests")).body.requests.length, 1);
      assert.deepEqual((await restored.get("/v1/memory/index")).text.match(/before|after/g), ["before"]);
    },
  },
  "docs/concepts/cluster.md": {
    test: postgresTest,
    async follow(reader) {
      const DATABASE = "postgres://arbiter:change-me@127.0.0.1:5432/arbiter";
      const [shared, target] = [await scratchPostgres(reader.world), await scratchPostgres(reader.world)];
      const ports = [reader.port, freePort()];
      const shown = await reader.next({
        "--port 8081": `--port ${ports[0]}`,
        "--port 8082": `--port ${ports[1]}`,
        [DATABASE]: shared,
      });
      const header = `Authorization: Bearer ${shown.match(/atr_\w+/)}`;
      for (const port of ports) {
        await reader.type(`until curl -sf http://127.0.0.1:${port}/v1/agents -H '${header}'; do sleep 0.1; done`);
      }
      await reader.type("kill $(jobs -p); wait; unset ARBITER_DATABASE_URL; arbiter --add-tenant moved");
      await reader.next({ [DATABASE]: target });
      assert.match(await reader.type(`ARBITER_DATABASE_URL='${target}' arbiter --list-tenants`), /moved +active/);
    },
  },
  "docs/concepts/sandbox.md": {
    test: dockerTest,
    model: runs("/exec uname -a > system.txt"),
    async follow(reader) {
      reader.world.env.DOCKER_HOST = SANDBOX_ENV.DOCKER_HOST;
      assert.match(await reader.next({ busybox: IMAGE }), /^Linux /m);
      // A server that stops in good order removes its containers.
      await reader.type("kill $!; wait $!");
    },
  },
};
