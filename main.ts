// Picks a mode and imports it lazily, so that each pays only for the code that it runs.
import { stripControls } from "./src/base/controls.ts";
import { messageOf, osReason } from "./src/base/errors.ts";
import { Output, type Streams } from "./src/base/output.ts";
import { MB } from "./src/base/text.ts";
import { type Invocation, parseArgs } from "./src/cli/args.ts";
import { loadConfig } from "./src/config/config.ts";

async function run(invocation: Invocation, streams: Streams): Promise<number> {
  const { command, operands, options } = invocation;
  const { stdout } = streams;
  switch (command) {
    case "send":
      return (await import("./src/cli/send/send.ts")).send(invocation, loadConfig(), streams);
    case "api":
      return (await import("./src/server/main.ts")).serve(await loadConfig(), options, streams);
    case "add-tenant":
    case "list-tenants":
    case "disable-tenant":
    case "enable-tenant":
    case "rotate-token":
    case "tenant-policy": {
      const { tenantCommand } = await import("./src/cli/tenants.ts");
      return tenantCommand(command, operands[0], await loadConfig(), streams, operands[1]);
    }
    case "backup":
      return (await import("./src/cli/backup.ts")).backup(operands[0], await loadConfig(), streams);
    case "migrate-to":
      return (await import("./src/cli/migrate.ts")).migrateTo(operands[0], await loadConfig(), streams);
    case "init":
      return (await import("./src/cli/init.ts")).init(await loadConfig(), !!options.force, stdout);
    case "doctor":
      return (await import("./src/cli/doctor/doctor.ts")).doctor(await loadConfig(), options, stdout);
    case "list-agents":
      return (await import("./src/cli/list_agents.ts")).listAgents(await loadConfig(), !!options.json, streams);
    case "completions":
      stdout.line((await import("./src/cli/options/completions.ts")).completionScript(operands[0]));
      return 0;
    case "version":
      stdout.line(`arbiter ${(await import("./src/base/version.ts")).VERSION}`);
      return 0;
    case "licenses":
      stdout.line(await (await import("./src/cli/licenses.ts")).licenseText());
      return 0;
    case "tui":
      return (await import("./src/tui/main.ts")).runTui(await loadConfig(), options);
    case "help":
      stdout.line((await import("./src/cli/options/help.ts")).helpText());
      return 0;
  }
}

async function main(streams: Streams): Promise<number> {
  const { stdout, stderr } = streams;
  let invocation: Invocation | undefined;
  try {
    invocation = parseArgs(Deno.args);
    const code = await run(invocation, streams);
    await stdout.flush();
    if (!stdout.failure || stdout.readerLeft) return code;
    stderr.line(`ERR: cannot write to standard output: ${osReason(stdout.failure)}`);
  } catch (error) {
    stderr.line(`${invocation ? "ERR: " : ""}${stripControls(messageOf(error))}`);
  }
  return 1;
}

// The single executable starts itself again to read a document, since it has no other script to run.
if (Deno.args[0] === "--extract-text") {
  await (await import("./src/integrations/documents/child.ts")).extractFromStdin(Deno.args);
}

const streams = { stdout: new Output(Deno.stdout), stderr: new Output(Deno.stderr, 16 * MB) };
const code = await main(streams);
await Promise.all([streams.stdout.flush(), streams.stderr.flush()]);
Deno.exit(code);
