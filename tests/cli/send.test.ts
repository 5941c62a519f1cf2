import assert from "node:assert/strict";
import { UserError } from "../../src/base/errors.ts";
import { Output } from "../../src/base/output.ts";
import { fromUtf8 } from "../../src/base/text.ts";
import { parseArgs } from "../../src/cli/args.ts";
import { Report } from "../../src/cli/send/report.ts";
import { send } from "../../src/cli/send/send.ts";
import { until, World } from "../support/world.ts";

/** Standard output and error, written to one string as on a screen. */
function capture(isTerminal: boolean) {
  const open = () =>
    new Output({
      isTerminal: () => isTerminal,
      write(bytes) {
        screen.text += fromUtf8(bytes);
        return Promise.resolve(bytes.length);
      },
    });
  const screen = { text: "", stdout: open(), stderr: open() };
  return screen;
}

const AT = { agent: "a", stream_id: 0, depth: 0 };
const DONE = { input_tokens: 0, output_tokens: 0, cost_usd: 0, files_bytes: 0, request_id: "r", duration_ms: 1 };

Deno.test("options stand anywhere before the agent, and all after it is the message", () => {
  assert.deepEqual(parseArgs(["--json", "send", "--timeout=5", "writer", "--yes", "-h"]), {
    command: "send",
    operands: ["writer", "--yes", "-h"],
    options: { json: true, timeout: 5 },
  });
  assert.throws(() => parseArgs(["--max-cost", "cheap", "--send", "a"]), /--max-cost takes an amount/);
});

Deno.test("--json reports settings that could not be loaded", async () => {
  const screen = capture(false);
  const config = Promise.reject(new UserError("no home folder"));
  assert.equal(await send(parseArgs(["--json", "--send", "index", "hi"]), config, screen), 1);
  await screen.stderr.flush();
  const [json, line] = screen.text.split("\n");
  assert.deepEqual([JSON.parse(json).error, line], ["no home folder", "ERR: no home folder"]);
});

Deno.test("an error that nothing caught fails the run in one line", async () => {
  await using world = new World(() => {
    Promise.reject(new Error("stray"));
    return { ending: "hang" };
  });
  const screen = capture(false);
  assert.equal(await send(parseArgs(["--no-stdin", "--send", "index", "hi"]), world.config(), screen), 1);
  await screen.stderr.flush();
  assert.equal(screen.text, "ERR: internal error: stray\n");
});

Deno.test("on a terminal the progress line shows the work on one clean line, and is gone before the reply", async () => {
  await using world = new World();
  const screen = capture(true);
  const report = new Report(screen, {});
  await report.start(await world.config({ TERM: "xterm" }));
  report.event({ type: "tool_start", ...AT, tool: "exec", args: "make\x1b[2J\tall" });
  await until(() => screen.text.includes("s a: /exec make all"));
  report.warn("careful");
  await screen.stderr.flush();
  assert.ok(screen.text.includes("\r\x1b[KWARN: careful\n"));
  report.event({ type: "done", ok: true, content: "the \x1b]0;title\x07reply", ...DONE });
  await screen.stdout.flush();
  assert.ok(screen.text.endsWith("\r\x1b[Kthe reply\n"));
});

Deno.test("--verbose removes a control sequence that is split across chunks, and honours NO_COLOR", async () => {
  await using world = new World();
  const screen = capture(true);
  const report = new Report(screen, { verbose: true });
  await report.start(await world.config({ NO_COLOR: "1" }));
  for (const delta of ["one \x1b[3", "1mtwo test-openai", "-key"]) report.event({ type: "text", ...AT, delta });
  report.event({ type: "stream_end", ...AT, ok: true });
  await screen.stderr.flush();
  assert.equal(screen.text, "[a#0] one two [redacted]\n[a#0] end\n");
});
