// The built program under real bubblewrap, as this user and, where that is root, as an ordinary one too.
import assert from "node:assert/strict";
import { fromUtf8 } from "../../src/base/text.ts";
import { statOrMissing } from "../../src/config/files.ts";
import { succeeds } from "../support/needs.ts";
import { ROOT } from "../support/project.ts";
import { bubblewrapTest } from "../support/sandbox.ts";
import { obedient } from "../support/turn.ts";
import { ARBITER, until, World } from "../support/world.ts";

const GIT = "git -c user.name=Tester -c user.email=tester@example.com";
const ORDINARY = "4321";

function sh(world: World, script: string) {
  const { success, stdout, stderr } = new Deno.Command("sh", { args: ["-ec", script], cwd: world.cwd, env: world.env })
    .outputSync();
  assert.ok(success, fromUtf8(stderr));
  return fromUtf8(stdout);
}

/** Runs writs in a sandbox, and returns each one's result. */
async function boxed(
  world: World,
  writs: string[],
  { flags = ["workspace"], cwd = world.cwd, isOrdinary = false, env = {} } = {},
) {
  let program = [ARBITER];
  if (isOrdinary) {
    // The checkout may lie where another user cannot reach it.
    sh(
      world,
      `chown -R ${ORDINARY}:${ORDINARY} ..; cp -al "${ROOT}/dist" ../dist 2>/dev/null || cp -a "${ROOT}/dist" ..`,
    );
    program = ["setpriv", `--reuid=${ORDINARY}`, `--regid=${ORDINARY}`, "--clear-groups", `${world.root}/dist/arbiter`];
  }
  const args = [...program.slice(1), "--yes", "--sandbox", ...flags, "--send", "index", writs.join("\n")];
  const variables = { ...world.env, DENO_DIR: `${world.env.HOME}/.cache`, ...env };
  const { stdout, stderr } = await new Deno.Command(program[0], { args, cwd, env: variables, clearEnv: true }).output();
  assert.equal(fromUtf8(stdout), "done\n", fromUtf8(stderr));
  return world.model.calls.at(-1)!.last.matchAll(/^\[\/.*\n([^]*?)\n\[END /gm).map(([, result]) => result).toArray();
}

const exec = (command: string) => `/exec ${command}`;
const write = (path: string) => `/write ${path}\nchanged\n/endwrite`;
const assertAllFail = (results: string[]) => results.forEach((result) => assert.match(result, /\[exit \d+\]$|^ERR/));

for (const isOrdinary of Deno.uid() === 0 ? [false, true] : [false]) {
  const who = isOrdinary || Deno.uid() ? "as an ordinary user" : "as root";

  bubblewrapTest(`commands change the working folder and a private /tmp, and nothing else, ${who}`, async () => {
    await using world = new World(obedient);
    const elsewhere = Deno.makeTempDirSync({ dir: "/var/tmp" });
    world.defer(() => Deno.remove(elsewhere, { recursive: true }));
    Deno.chmodSync(elsewhere, 0o777);
    world.put(`${world.env.HOME}/.ssh/id`, "private");
    sh(world, "git init -q; mkdir -p libs/inner; git -C libs/inner init -q; ln -s ../home out; ln -s .git/hooks hooks");
    const allowed = [
      exec("echo a > made; echo b > /tmp/note"),
      exec("cat /tmp/note; git status --short made"),
      write("also"),
    ];
    const refused = [
      ...[
        "touch out/x",
        "touch ../x",
        `touch ${elsewhere}/x`,
        "touch hooks/x",
        "mv .git old",
        "rm -rf .git/hooks",
      ].map(exec),
      ...["mkdir -p .arbiter/agents", "rmdir .arbiter", "touch libs/inner/.git/x", "mv libs moved", "umount .git"].map(
        exec,
      ),
      ...["cat ~/.ssh/id", "cat ~/.arbiter/master_model", `kill -0 ${Deno.pid}`, "ln .git/config linked"].map(exec),
      ...[".git/hooks/x", "hooks/x", ".arbiter/agents/a.json", "new/.git/config", "out/x"].map(write),
    ];
    const results = await boxed(world, [...allowed, ...refused], { isOrdinary });
    assert.deepEqual([results.length, results[1]], [allowed.length + refused.length, "b\n?? made"]);
    assertAllFail(results.slice(allowed.length));
    assert.equal(sh(world, "ls -A | xargs"), ".git also hooks libs made out\n");
    assert.match(world.model.calls[0].system, /Sandbox: .*no network/);
  });

  bubblewrapTest(`a read-only sandbox reads, and changes nothing, ${who}`, async () => {
    await using world = new World(obedient);
    sh(world, "echo kept > a");
    const edit = "/edit a\n<<<<<<< SEARCH\nkept\n=======\nlost\n>>>>>>> REPLACE\n/endedit";
    const writs = [exec("cp a /tmp/b && cat /tmp/b"), exec("echo x > a"), exec("rm a"), write("b"), edit];
    const [read, ...others] = await boxed(world, writs, { flags: ["read-only"], isOrdinary });
    assertAllFail(others);
    assert.deepEqual([read, others.length, sh(world, "ls -A; cat a")], ["kept", 4, "a\nkept\n"]);
  });
}

bubblewrapTest("commands reach the network only when given it, and never the host's Unix sockets", async () => {
  await using world = new World(obedient);
  const url = world.serve(() => new Response("over TCP"));
  const local = Deno.serve({ path: `${world.cwd}/own.sock`, onListen() {} }, () => new Response("over the socket"));
  world.defer(() => local.shutdown());
  const writs = [exec(`curl -s ${url}`), exec("curl -s --unix-socket own.sock http://own/")];
  assert.deepEqual(await boxed(world, writs), ["[exit 7]", "[exit 7]"]);
  assert.deepEqual(await boxed(world, writs, { flags: ["workspace", "--sandbox-network"] }), ["over TCP", "[exit 7]"]);
  assert.deepEqual(await boxed(world, writs, { flags: ["off"] }), ["over TCP", "over the socket"]);
});

bubblewrapTest(
  "git works in a worktree and in a subfolder, and the repository cannot be changed from either",
  async () => {
    await using world = new World(obedient);
    sh(world, `git init -q; mkdir sub; ${GIT} commit -q --allow-empty -m first; git worktree add -q ../tree`);
    for (const cwd of [`${world.root}/tree`, `${world.cwd}/sub`]) {
      const attempts = [
        "echo 'gitdir: .' > .git",
        `touch ${world.cwd}/.git/hooks/x`,
        "git config core.pager x",
        "git init -q .",
      ];
      const [log, ...others] = await boxed(world, ["git log --format=%s", ...attempts].map(exec), { cwd });
      assert.equal(log, "first");
      assertAllFail(others);
    }
    assert.equal(sh(world, "ls -A sub"), "");
  },
);

bubblewrapTest("in the home folder, credentials stay hidden and no start-up file can be written", async () => {
  await using world = new World(obedient);
  const home = world.env.HOME;
  for (const name of [".ssh/id", ".bashrc", "notes/a"]) world.put(`${home}/${name}`, `private ${name}`);
  const attempts = [
    "cat .ssh/id",
    "touch .ssh/authorized_keys",
    "echo x >> .bashrc",
    "touch .profile",
    "mv .arbiter x",
  ];
  const writs = [exec("touch notes/b"), "/grep private", ...attempts.map(exec), "/read .ssh/id", write(".zshrc")];
  const [made, found, ...others] = await boxed(world, writs, { cwd: home });
  assert.ok(made.startsWith("OK") && found.includes("notes/a") && !found.includes(".ssh/id"), found);
  assertAllFail(others);
});

bubblewrapTest("a time limit and a cancel end every process, even one that left its group", async () => {
  await using world = new World(obedient);
  const name = `sleep 600.${Deno.pid}`;
  const isRunning = () => succeeds("pgrep", "-xf", name);
  const command = exec(`setsid ${name} & touch began; ${name}`);
  assert.match((await boxed(world, [command], { env: { ARBITER_EXEC_TIMEOUT: "2" } }))[0], /timed out/);
  await until(() => !isRunning());
  const running = world.start(["--sandbox", "workspace", "--send", "index", command]);
  await until(isRunning);
  await running.kill("SIGINT");
  await until(() => !isRunning());
});

bubblewrapTest("a run that ends leaves another's guard on a missing .git in place", async () => {
  await using world = new World(obedient);
  const slow = boxed(world, [exec("touch began; until [ -e go ]; do sleep 0.05; done; mkdir -p .git/hooks")]);
  await until(() => statOrMissing(`${world.cwd}/began`));
  await boxed(world, [exec("true")]);
  sh(world, "touch go");
  assertAllFail(await slow);
  assert.equal(sh(world, "ls -A | xargs"), "began go\n");
});

bubblewrapTest(
  "a sandbox that cannot start or cannot guard the folder fails the run before any model call",
  async () => {
    await using world = new World();
    const broken = world.put(`${world.root}/bin/bwrap`, "#!/bin/sh\necho 'no namespaces here' >&2; exit 1\n");
    Deno.chmodSync(broken, 0o755);
    const fails = async (env: Record<string, string>, cause: RegExp) => {
      const { code, stderr } = await world.run(["--send", "index", "go"], {
        env: { ARBITER_LOCAL_SANDBOX: "workspace", ...env },
      });
      assert.ok(code === 1 && cause.test(stderr), stderr);
    };
    await fails({ PATH: `${world.root}/bin` }, /no namespaces here; install bubblewrap/);
    await fails({ PATH: `${world.root}/none` }, /no bwrap on PATH/);
    await fails({ ARBITER_LOCAL_SANDBOX: "strict" }, /off.*workspace.*read-only/);
    sh(world, "mkdir real; ln -s real .git");
    await fails({}, /cannot keep the link/);
    assert.deepEqual([world.model.calls.length, sh(world, "ls -A | xargs")], [0, ".git real\n"]);
  },
);
