import assert from "node:assert/strict";
import { parentOf } from "../../src/base/paths.ts";
import { fromUtf8, toUtf8 } from "../../src/base/text.ts";
import { succeeds, testNeeding } from "../support/needs.ts";
import { ARBITER, World } from "../support/world.ts";

const ROOT = parentOf(parentOf(import.meta.dirname!));
const EXECUTABLE = `arbiter-${Deno.build.target}`;
const TARBALL = `${EXECUTABLE}.tar.gz`;
type Env = Record<string, string>;
type Content = string | Uint8Array<ArrayBuffer>;

async function run(command: string, args: string[], options: Deno.CommandOptions = {}) {
  const { code, stdout, stderr } = await new Deno.Command(command, { args, ...options }).output();
  return { code, output: fromUtf8(stdout) + fromUtf8(stderr) };
}

async function must(...args: Parameters<typeof run>) {
  const { code, output } = await run(...args);
  assert.equal(code, 0, output);
  return output;
}

/** A user with an empty home folder and a copy of the installer that stands in no checkout. */
function newUser(world: World) {
  const prefix = `${world.env.HOME}/.local`;
  const script = world.put(`${world.cwd}/install.sh`, Deno.readFileSync(`${ROOT}/install.sh`));
  const options = (env: Env = {}) => ({ cwd: world.cwd, env: { ...world.env, ...env }, clearEnv: true });
  return {
    prefix,
    install: (args: string[], env?: Env, installer = script) => run("/bin/sh", [installer, ...args], options(env)),
    async assertWorks(under = prefix) {
      const reply = await must(`${under}/bin/arbiter`, ["--send", "index", "ping"], options());
      assert.equal(reply.trim(), "pong");
    },
  };
}

/** Serves a release. `files` can be changed afterwards, to spoil it. */
async function serveRelease(world: World, contents: Record<string, Content>) {
  const files: Record<string, Content | (() => Response)> = { ...contents, SHA256SUMS: "" };
  for (const [name, content] of Object.entries(contents)) {
    const digest = await crypto.subtle.digest("SHA-256", typeof content === "string" ? toUtf8(content) : content);
    files.SHA256SUMS += `${new Uint8Array(digest).toHex()}  ${name}\n`;
  }
  const url = world.serve((request) => {
    const file = files[new URL(request.url).pathname.slice(1)];
    return typeof file === "function" ? file() : new Response(file, { status: file ? 200 : 404 });
  });
  return { files, env: { ARBITER_RELEASE_URL: `${url}/` } };
}

/** Stands in for the single executable, which cannot be built without a download. */
const STAND_IN = `#!/bin/sh\nexec '${ARBITER}' "$@"\n`;

/** A tarball whose program is the given script. */
async function tarballOf(world: World, script: string) {
  Deno.chmodSync(world.put(`${world.root}/arbiter/arbiter`, script), 0o755);
  await must("tar", ["-czf", "small.tar.gz", "arbiter"], { cwd: world.root });
  return Deno.readFileSync(`${world.root}/small.tar.gz`);
}

/** Builds use the packages that are already cached, and a runtime that needs no download but does not run the result. */
async function buildEnv() {
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).output();
  const PATH = `${parentOf(Deno.execPath())}:${Deno.env.get("PATH")}`;
  return { PATH, DENO_DIR: JSON.parse(fromUtf8(stdout)).denoDir, DENORT_BIN: Deno.execPath(), NO_COLOR: "1" };
}

async function copyCheckout(to: string) {
  Deno.mkdirSync(to);
  await must("cp", ["-R", ".ci", "src", "main.ts", "deno.json", "deno.lock", "install.sh", to], { cwd: ROOT });
  return to;
}

const downloadTest = testNeeding("curl", succeeds("curl", "--version"));

downloadTest("a package served over HTTP installs, and runs the main job", async () => {
  await using world = new World();
  const out = `${world.root}/release`;
  await must(Deno.execPath(), ["run", "-A", ".ci/package.ts", "--out", out], { cwd: ROOT });
  const url = world.serve((request) => new Response(Deno.readFileSync(out + new URL(request.url).pathname)));
  const user = newUser(world);
  const { code, output } = await user.install([], { ARBITER_RELEASE_URL: url });
  assert.equal(code, 0, output);
  assert.match(output, /Installed arbiter \d.*\.local\/bin\/arbiter\nAdd its folder to your PATH/);
  await user.assertWorks();
  const notices = await must("tar", ["-xzOf", `${out}/${TARBALL}`, "arbiter/LICENSES.txt"]);
  assert.equal(await must(`${user.prefix}/bin/arbiter`, ["--licenses"], { env: world.env }), notices);
});

downloadTest("the single executable is preferred, and the tarball is the fallback", async () => {
  await using world = new World();
  const { install, assertWorks, prefix } = newUser(world);
  const tarball = await tarballOf(world, STAND_IN);
  const isPortable = () => Deno.lstatSync(`${prefix}/bin/arbiter`).isSymlink;
  await install([], (await serveRelease(world, { [EXECUTABLE]: STAND_IN, [TARBALL]: tarball })).env);
  assert.equal(isPortable(), false);
  await assertWorks();

  const { env } = await serveRelease(world, { [EXECUTABLE]: "#!/bin/sh\nexit 1\n", [TARBALL]: tarball });
  for (let round = 0; round < 3; round++) assert.equal((await install([], env)).code, 0);
  assert.equal(isPortable(), true);
  await assertWorks();
  assert.equal([...Deno.readDirSync(`${prefix}/lib/arbiter`)].length, 2, "this build and the one before it");
});

downloadTest("a release that is spoiled in any way leaves the old installation working", async () => {
  await using world = new World();
  const { install, assertWorks, prefix } = newUser(world);
  const good = await tarballOf(world, STAND_IN);
  assert.equal((await install([], (await serveRelease(world, { [TARBALL]: good })).env)).code, 0);
  const before = await must("find", [prefix]);

  const cutShort = () => new Response(ReadableStream.from([good.slice(0, 50)]));
  const faults: [Record<string, Content>, Record<string, Content | (() => Response)>, RegExp][] = [
    [{ [TARBALL]: good }, { [TARBALL]: await tarballOf(world, `${STAND_IN}# altered`) }, /not match its checksum/],
    [{ [EXECUTABLE]: STAND_IN, [TARBALL]: good }, { [EXECUTABLE]: `${STAND_IN}#` }, /not match its checksum/],
    [{ [TARBALL]: good }, { [TARBALL]: cutShort }, /not match its checksum/],
    [{ [TARBALL]: good }, { [TARBALL]: "" }, /cannot download arbiter-/],
    [{ [TARBALL]: good }, { SHA256SUMS: "" }, /cannot download SHA256SUMS/],
    [{ "arbiter-other.tar.gz": good }, {}, /nothing that runs on/],
    [{ [TARBALL]: "not a tarball" }, {}, /cannot unpack/],
    [{ [TARBALL]: await tarballOf(world, "#!/bin/sh\necho something else\n") }, {}, /does not run/],
  ];
  for (const [contents, spoiled, reason] of faults) {
    const { files, env } = await serveRelease(world, contents);
    Object.assign(files, spoiled);
    const { code, output } = await install([], env);
    assert.equal(code, 1, output);
    assert.match(output, reason);
    assert.equal(await must("find", [prefix]), before);
  }
  await assertWorks();
});

testNeeding("git", succeeds("git", "--version"))("a git URL installs, falling back to the portable build", async () => {
  await using world = new World();
  const cwd = await copyCheckout(`${world.root}/repository`);
  const git = (...args: string[]) =>
    must("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], { cwd, env: world.env });
  await git("init");
  await git("add", ".");
  await git("commit", "-m", "A release");
  const user = newUser(world);
  const { code, output } = await user.install(["--from-source", `file://${cwd}`, "--prefix", "opt"], await buildEnv());
  assert.equal(code, 0, output);
  assert.match(output, /building the portable one.*does not run/);
  await Deno.remove(cwd, { recursive: true });
  await user.assertWorks(`${world.cwd}/opt`);
});

Deno.test("with no release address the installer builds its own checkout, through npx if Deno is too old", async () => {
  await using world = new World();
  const checkout = await copyCheckout(`${world.root}/check out`);
  const tool = (name: string, script: string) =>
    Deno.chmodSync(world.put(`${world.root}/tools/${name}`, `#!/bin/sh\n${script}\n`), 0o755);
  tool("deno", "echo deno 1.46.3");
  tool("npx", `[ "$1 $2" = "-y deno@2.9.6" ] && shift 2 && exec '${Deno.execPath()}' "$@"`);
  const env = { ...await buildEnv(), PATH: `${world.root}/tools:${world.env.PATH}` };
  const user = newUser(world);
  const prefix = `${world.root}/my programs`;
  const { code, output } = await user.install([`--prefix=${prefix}`], env, `${checkout}/install.sh`);
  assert.equal(code, 0, output);
  await user.assertWorks(prefix);

  Deno.writeTextFileSync(`${checkout}/main.ts`, "not ( TypeScript");
  assert.match((await user.install(["--prefix", prefix, "--from-source", checkout], env)).output, /the build failed/);
  await user.assertWorks(prefix);
});

Deno.test("the installer says what it needs", async () => {
  await using world = new World();
  const { install } = newUser(world);
  const env = await buildEnv();
  const mistakes: [string[], RegExp][] = [
    [[], /set ARBITER_RELEASE_URL, or give --from-source/],
    [["--from-source", world.cwd], /neither a checkout of arbiter nor a git URL/],
    [["--prefix"], /--prefix needs a folder/],
    [["--prefix", "install.sh"], /cannot write to/],
    [["--force"], /unknown argument --force/],
  ];
  for (const [args, reason] of mistakes) {
    const { code, output } = await install(args, env);
    assert.equal(code, 1);
    assert.match(output, reason);
  }
});

Deno.test("compiling embeds every chunk, and keeps no executable that does not run", async () => {
  await using world = new World();
  const options = { cwd: ROOT, env: await buildEnv() };
  const { code, output } = await run(Deno.execPath(), ["run", "-A", ".ci/compile.ts", "--out", world.cwd], options);
  assert.equal(code, 1);
  assert.deepEqual([...Deno.readDirSync(world.cwd)], []);
  assert.match(output, /the bundle was embedded, but the executable does not run/);
});

testNeeding("shellcheck", succeeds("shellcheck", "--version"))("the shell scripts pass shellcheck", async () => {
  await must("shellcheck", ["install.sh", ".ci/run", ".ci/smoke", ".ci/docker", ".ci/postgres", ".ci/launcher.sh"], {
    cwd: ROOT,
  });
});
