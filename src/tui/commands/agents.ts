import { AGENT_ID, AGENT_ID_RULE } from "../../agent/definition/agent.ts";
import { compact } from "../../agent/context/compaction.ts";
import { STARTERS } from "../../agent/definition/starters.ts";
import { Stream } from "../../agent/stream.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { clipChars, oneLine, plural } from "../../base/text.ts";
import { makePrivateFolder, statOrMissing, writeAtomic } from "../../config/files.ts";
import type { App } from "../app.ts";
import { streamOptions } from "../panes/conversation.ts";
import { clean } from "../terminal/cells.ts";
import { agentName, colourOf, COLOURS, dim } from "../terminal/style.ts";
import { printAgentFaults } from "../view/welcome.ts";
import type { Command, Context } from "./command.ts";

function fileOf({ host }: App, id: string): string {
  if (!AGENT_ID.test(id)) throw new UserError(`an agent's id ${AGENT_ID_RULE}`);
  if (id === "index") throw new UserError("index is built in, and has no file");
  return `${host.agents.folder}/${id}.json`;
}

async function list({ app, pane }: Context): Promise<void> {
  await app.host.agents.load();
  const rows = app.team.list().map(({ id, role = "" }) => [
    agentName(id),
    clean(app.modelOf(id)),
    COLOURS[colourOf(id)](colourOf(id)),
    dim(clipChars(oneLine(clean(role)), 200)),
  ]);
  pane.transcript.printTable(rows, "cut");
  printAgentFaults(app.host.agents, pane);
}

/** Returns the editor's exit code. Unlike an agent's commands, it shares this process's terminal. */
function edit({ host, display }: App, path: string): Promise<number> {
  const { env, secrets, cwd } = host.config;
  // The variable may hold arguments, as in `code --wait`, so the shell reads it.
  const args = ["-c", `exec ${env.text("VISUAL") ?? env.text("EDITOR") ?? "vi"} "$1"`, "sh", path];
  return display.terminal.lend(async () => {
    const child = new Deno.Command("/bin/sh", { args, cwd, env: secrets.childEnv(), clearEnv: true }).spawn();
    const stop = (): void => child.kill();
    addEventListener("unload", stop);
    return (await child.status.finally(() => removeEventListener("unload", stop))).code;
  });
}

async function create({ app, pane }: Context, id: string): Promise<void> {
  const catalog = app.host.agents;
  const path = fileOf(app, id);
  const exists = statOrMissing(path);
  if (!exists) {
    const starter = STARTERS.find((agent) => agent.id === id);
    const fields = starter ?? { name: id, role: "assistant", goal: "", brevity: "lite", rules: [], capabilities: [] };
    makePrivateFolder(catalog.folder);
    writeAtomic(path, `${JSON.stringify({ ...fields, id: undefined }, null, 2)}\n`);
  }
  const code = await edit(app, path);
  await catalog.load();
  if (code) pane.warn(`the editor exited with code ${code}; set VISUAL or EDITOR to the one that you use`);
  for (const warning of catalog.warnings.get(id) ?? []) pane.warn(warning);
  if (catalog.faults.has(id)) throw new UserError(`${catalog.faults.get(id)}; /create ${id} opens it again`);
  pane.note(`${exists ? `${id} already exists; reloaded` : "Created"} ${path}. Talk to it with /use ${id}.`);
}

async function remove({ app, pane }: Context, id: string): Promise<void> {
  const catalog = app.host.agents;
  const path = fileOf(app, id);
  if (!statOrMissing(path)) throw new UserError(`${catalog.get(id).id} is built in, and has no file to remove`);
  await Deno.remove(path).catch((error) => {
    throw new UserError(`cannot remove ${path}: ${osReason(error)}`);
  });
  await catalog.load();
  app.team.forget(id);
  for (const each of app.panes) {
    each.histories.delete(id);
    if (each.agentId === id && !catalog.find(id)) each.agentId = "index";
  }
  pane.note(`Removed ${id}.${catalog.find(id) ? " The built-in agent of that name takes its place." : ""}`);
}

export const AGENTS: Command[] = [{
  name: "agents",
  effect: "List the agents, and reload their files",
  run: list,
}, {
  name: "create",
  operands: "<id>",
  effect: "Create an agent and edit its file",
  run: create,
}, {
  name: "remove",
  operands: "<id>",
  effect: "Delete an agent's file and its histories",
  waits: true,
  run: remove,
}, {
  name: "model",
  operands: "<agent> <model-id>",
  effect: "Change an agent's model, or go to `default`",
  run({ app, pane }, id, model) {
    app.team.get(id);
    if (model === "default") app.team.forget(id);
    else app.team.choose(id, app.host.models.route(model).id);
    pane.note(`${id} now runs on ${app.modelOf(id)}.`);
  },
}, {
  name: "reset",
  operands: "[id]",
  effect: "Clear an agent's history in this pane",
  waits: true,
  run({ app, pane, agentId }, id = agentId) {
    if (!pane.histories.delete(id)) app.team.get(id);
    if (pane.histories.values().every(({ messages }) => !messages.length)) [pane.title, pane.isTitled] = ["", false];
    pane.note(`Cleared the history of ${id}.`);
  },
}, {
  name: "compact",
  operands: "[id]",
  effect: "Replace an agent's history with a summary",
  waits: true,
  async run({ app, pane, agentId, signal }, id = agentId) {
    const stream = Stream.root(streamOptions(app, pane, id, signal));
    const count = stream.history.messages.length;
    if (!count) return pane.note(`${id} has no history to compact.`);
    pane.activity!.status = `${id}: compacting…`;
    await compact(stream, 0).catch((error) => {
      throw new UserError(stream.runtime.explain(error).message);
    });
    pane.note(`Compacted ${plural(count, "message")} of ${id} into a summary.`);
  },
}];
