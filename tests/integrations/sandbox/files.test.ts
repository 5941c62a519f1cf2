import assert from "node:assert/strict";
import * as fc from "fast-check";
import { UserError } from "../../../src/base/errors.ts";
import { resolvePath } from "../../../src/base/paths.ts";
import { workspacePath } from "../../../src/integrations/sandbox/files.ts";
import { dockerTest, openSandbox } from "../../support/docker.ts";
import { World } from "../../support/world.ts";

dockerTest("files are shared with commands, and only a command starts the tenant's container", async () => {
  await using world = new World();
  const { sandbox, sh, read, write, list } = await openSandbox(world);
  assert.deepEqual([await read("a"), await list()], [undefined, []]);
  await write("deep/er/in.txt", "abc\n");
  assert.equal(await read("deep/er/in.txt"), "abc\n");
  assert.equal(sandbox.running, 0);

  await sh("tr a-z A-Z <deep/er/in.txt >out; chmod 755 out; touch 'two\nlines'");
  assert.equal(await read("./out"), "ABC\n");
  await write("out", "echo kept its mode");
  assert.equal(await sh("./out"), "kept its mode\n");
  await write("deep/empty", "");
  assert.deepEqual(await list(), [
    { path: "out", size: 18 },
    { path: "deep/empty", size: 0 },
    { path: "deep/er/in.txt", size: 4 },
  ]);
  assert.equal((await list(2)).length, 2);
  assert.deepEqual(
    [await read("deep/none"), await read("none/none"), await read("out/none")],
    Array(3).fill(undefined),
  );
  await assert.rejects(read("out", 10), /out is 18 bytes; the limit is 10 bytes/);
  await assert.rejects(read("deep"), /it is a folder/);
  await assert.rejects(write("out/x", ""), /is a file, not a folder/);
});

dockerTest("any name and any content come back as they were written", async () => {
  await using world = new World();
  const { sh, read, write, list, folder } = await openSandbox(world);
  await sh("true");
  const path = "-rf/ $(touch x) `*` \\n/-'\"é😀;[a]";
  const content = "\0é😀\r\n".repeat(300_000);
  await write(path, content);
  assert.ok(await read(path) === content && Deno.readTextFileSync(`${folder}/${path}`) === content);
  assert.deepEqual(await list(), [{ path, size: 2_700_000 }]);
});

dockerTest("links are not followed, and a FIFO blocks nothing", async () => {
  await using world = new World();
  const { sh, read, write, list } = await openSandbox(world);
  const secret = world.put(`${world.cwd}/secret`, "host only");
  await sh(`ln -s ${secret} file; ln -s ${world.cwd} dir; echo x >real; ln -s real near; ln -s /tmp tmp; mkfifo pipe`);
  for (const path of ["file", "dir/secret", "near", "tmp/new"]) {
    await assert.rejects(read(path), /symbolic link/);
    await assert.rejects(write(path, "clobbered"), /symbolic link/);
  }
  await assert.rejects(read("pipe"), /not a regular file/);
  await assert.rejects(write("pipe", "x"), /not a regular file/);
  assert.deepEqual(await list(), [{ path: "real", size: 2 }]);
  assert.equal(Deno.readTextFileSync(secret), "host only");
});

dockerTest("a link swapped in by a running command is not followed either", async () => {
  await using world = new World();
  const { sh, read, write } = await openSandbox(world, { ARBITER_SANDBOX_CPUS: "0.5" });
  await sh(`echo outside >/tmp/f; mkdir real; echo inside | tee real/f >plain; ln -s /tmp link; ln -s /tmp/f flink
    swap() { while :; do mv -T $1 $3; mv -T $3 $1; mv -T $2 $3; mv -T $3 $2; done; }
    { swap real link d & swap plain flink f & } >/dev/null 2>&1`);
  const refused = (error: unknown) => assert.ok(error instanceof UserError);
  for (let round = 0; round < 8; round++) {
    for (const path of ["d/f", "f"]) assert.notEqual(await read(path).catch(refused), "outside\n");
  }
  for (let round = 0; round < 4; round++) {
    for (const path of ["d/f", "f"]) await write(path, "inside\n").catch(refused);
  }
  assert.equal(await sh("ls -A /tmp; cat /tmp/f"), "f\noutside\n");
});

dockerTest("parallel writes cannot pass the quota, and a full workspace can be read and trimmed", async () => {
  await using world = new World();
  const { sh, read, write, list } = await openSandbox(world, { ARBITER_SANDBOX_WORKSPACE_MAX_BYTES: "100" });
  await sh("true");
  const results = await Promise.allSettled(["a", "b", "c/c"].map((path) => write(path, "x".repeat(40))));
  assert.deepEqual(results.map(({ status }) => status), ["fulfilled", "fulfilled", "rejected"]);
  await assert.rejects(write("a", "x".repeat(61)), /^Error: workspace quota exceeded: 80 of 100 bytes.*needs 61/);
  await write("a", "x".repeat(60));
  assert.equal(await sh("ls -A; seq 100 >b"), "a\nb\n");
  assert.equal((await read("b"))?.length, 292);
  await assert.rejects(write("d", "x"), /352 of 100/);
  await write("b", "");
  assert.deepEqual(await list(), [{ path: "a", size: 60 }, { path: "b", size: 0 }]);
});

Deno.test("a path is refused, or names something inside the workspace", async () => {
  for (const path of ["", ".", "/etc/passwd", "~/x", "a/../b", "../x", "a\nb", "a\0", "x".repeat(256)]) {
    assert.throws(() => workspacePath(path), UserError);
  }
  const piece = fc.constantFrom("/", "/", ".", "..", "a", "~", " ");
  await fc.assert(
    fc.property(fc.string({ unit: piece }), (path) => {
      let clean;
      try {
        clean = workspacePath(path);
      } catch (error) {
        return error instanceof UserError;
      }
      return resolvePath("/workspace", path) === `/workspace/${clean}`;
    }),
    { seed: 1, numRuns: 2000 },
  );
});
