// The two promises: what a release offered is still offered, and what it stored opens whole.
import assert from "node:assert/strict";
import { fromUtf8, toUtf8 } from "../../src/base/text.ts";
import { serveBuilt } from "../support/api.ts";
import { ON_POSTGRES, psql, useDriver } from "../support/database.ts";
import { asked, tuiWorld } from "../support/terminal.ts";
import { openInTmux, tmuxTest } from "../support/terminal_tmux.ts";
import { World } from "../support/world.ts";
import { answersTo, RELEASES } from "./releases.ts";

/** `now` without what has been added to it since `then`. */
function narrowed(now, then) {
  if (typeof then !== "object" || !then || !now) return now;
  if (Array.isArray(then)) return now.map((item, i) => narrowed(item, then[i]));
  return Object.fromEntries(Object.keys(then).map((key) => [key, narrowed(now[key], then[key])]));
}

/** Each route, parameter and field of an OpenAPI document as a line, with a further line for a required request field. */
function surfaceOf(document) {
  const lines = new Set<string>();
  const addFields = (given, at: string, isRequest: boolean, depth = 0) => {
    const schema = given?.$ref ? document.components.schemas[given.$ref.split("/").at(-1)] : given;
    if (!schema || depth > 6) return;
    for (const part of [schema.items, schema.anyOf, schema.oneOf, schema.allOf].flat()) {
      addFields(part, at, isRequest, depth + 1);
    }
    for (const [name, field] of Object.entries(schema.properties ?? {})) {
      lines.add(`${at}.${name}`);
      if (isRequest && schema.required?.includes(name)) lines.add(`${at}.${name} is required`);
      addFields(field, `${at}.${name}`, isRequest, depth + 1);
    }
  };
  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(methods)) {
      const at = `${method} ${path}`;
      lines.add(at);
      for (const { name } of parameters) lines.add(`${at} ?${name}`);
      addFields(requestBody?.content["application/json"]?.schema, `${at} request`, true);
      for (const [status, { content }] of Object.entries(responses)) {
        if (status.startsWith("2")) addFields(content?.["application/json"]?.schema, `${at} ${status}`, false);
      }
    }
  }
  return lines;
}

/** The name that releases gave a folder's session file: its 32-bit FNV-1a. */
const sessionName = (folder: string) =>
  (toUtf8(folder).reduce((hash, byte) => Math.imul(hash ^ byte, 16777619), 2166136261) >>> 0).toString(16).padStart(
    8,
    "0",
  );

for (const { name: release } of Deno.readDirSync(RELEASES)) {
  const text = (name: string) => Deno.readTextFileSync(`${RELEASES}/${release}/${name}`);
  const unpacked = (name: string) =>
    new Response(
      Deno.openSync(`${RELEASES}/${release}/${name}.gz`).readable.pipeThrough(new DecompressionStream("gzip")),
    ).bytes();

  Deno.test(`the database of ${release} opens whole, and its conversation goes on`, async () => {
    await using world = new World();
    await useDriver(world);
    if (ON_POSTGRES) await psql(world.env.ARBITER_DATABASE_URL, fromUtf8(await unpacked("postgres.sql")));
    else world.put("tenants.db", await unpacked("tenants.db"));
    const [token] = (await world.run(["--rotate-token", "acme"])).stdout.match(/atr_\w+/)!;
    const acme = (await serveBuilt(world)).as(token);
    const then = JSON.parse(text(ON_POSTGRES ? "postgres.json" : "sqlite.json"));
    assert.deepEqual(narrowed(await answersTo(acme, Object.keys(then)), then), then);
    assert.equal((await acme.get("/v1/memory/entries?q=move")).body.entries.length, 2);
    assert.equal((await acme.events("/v1/conversations/1/messages", { message: "and then?" })).at(-1)!.ok, true);
    assert.match(world.model.calls[0].all, /plan the move[^]*added todo[^]*Saved 🙂[^]*and then\?/);
  });

  Deno.test(`a named history of ${release} opens whole, for a model with tools too`, async () => {
    await using world = new World();
    world.put("histories/nightly.json", text("history.json"));
    for (const model of ["claude-sonnet-5-5", "ollama/index"]) {
      const { code, stderr } = await world.run(["--continue", "nightly", "--model", model, "--send", "index", model]);
      assert.deepEqual([code, stderr], [0, ""]);
    }
    assert.match(world.model.calls[1].all, /sum it[^]*\n42\n[^]*Saved 🙂[^]*claude-sonnet[^]*pong/);
  });

  tmuxTest(`a terminal session of ${release} opens whole`, async () => {
    await using world = tuiWorld();
    world.put(`sessions/${sessionName(world.cwd)}.json`, text("session.json").replace("/project", world.cwd));
    const ui = await openInTmux(world);
    await ui.sees(/the harbour is left.*the station is right/);
    await ui.enter("where?");
    assert.match((await asked(world, "where?")).all, /the station is right\nNoted\./);
  });

  Deno.test(`every option, route and field of ${release} is still offered, and no new field is required`, async () => {
    await using world = new World();
    const options = (help: string) => new Set(help.match(/(?<!\w)--?[a-z][a-z-]*/g));
    assert.deepEqual([...options(text("help.txt")).difference(options((await world.run(["--help"])).stdout))], []);

    const then = surfaceOf(JSON.parse(fromUtf8(await unpacked("openapi.json"))));
    const now = surfaceOf((await (await serveBuilt(world)).as().get("/v1/openapi.json")).body);
    const isDemand = (line: string) => line.endsWith(" is required");
    const hadParent = (line: string) => then.has(line.slice(0, line.lastIndexOf(".")).replace(/ request$/, ""));
    assert.ok(then.size > 500);
    assert.deepEqual([...then.difference(now)].filter((line) => !isDemand(line)), []);
    assert.deepEqual([...now.difference(then)].filter((line) => isDemand(line) && hadParent(line)), []);
  });
}
