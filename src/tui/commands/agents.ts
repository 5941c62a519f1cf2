import { AGENT_ID, AGENT_ID_RULE } from "../../agent/definition/agent.ts";
import { compact } from "../../agent/context/compaction.ts";
import { STARTERS } from "../../agent/definition/starters.ts";
import { Stream } from "../../agent/stream.ts";
import { osReason, UserError } from "../../base/errors.ts";
import { clipChars, oneLine, plural } from "../../base/text.ts";
import { makePrivateFolder, statOrMissing, writeAtomic } from "../../config/files.ts";
import type { App } from "../app.ts";
import { editFile, editorFailure } from "../input/editor.ts";
import type { Pane } from "../panes/pane.ts";
import { clean } from "../terminal/cells.ts";
import { agentName, colourOf, COLOURS, dim } from "../terminal/style.ts";
import { Recorder } from "../turns/recorder.ts";
import { streamOptions } from "../turns/runtime.ts";
import { Printer } from "../view/printer.ts";
import { printAgentFaults } from "../view/welcome.ts";
import type { Command, Context } from "./command.ts";

function fileOf({ host }: App, id: string): string {
  if (!AGENT_ID.test(id)) throw new UserError(`an agent's id ${AGENT_ID_RULE}`);
  return host.agents.origins.get(id)?.path ?? `${host.agents.folder}/${id}.json`;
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

/** The screen keeps what a history has lost, so the record says when that happened. */
function recordNote(app: App, pane: Pane, text: string): void {
  const { conversation } = pane;
  const printer = new Printer(pane, app.highlighter, conversation.agentId);
  new Recorder(printer, conversation.agentId, conversation.addSection().items).notice("note", text);
}

function reset({ app, pane, agentId }: Context, id = agentId): void {
  const { conversation } = pane;
  const note = `Cleared the history of ${id}.`;
  if (conversation.forget(id)) recordNote(app, pane, note);
  else if (app.team.get(id)) pane.note(note);
  if (conversation.histories.values().some(({ messages }) => messages.length)) return;
  conversation.title = "";
  conversation.isTitled = false;
}

async function create({ app, pane }: Context, id: string): Promise<void> {
  const catalog = app.host.agents;
  const path = fileOf(app, id);
  const exists = statOrMissing(path);
  if (!exists) {
    const starter = STARTERS.find((agent) => agent.id === id);
    const blank = { name: id, role: "assistant", goal: "", brevity: "lite", rules: [], capabilities: [] };
    // The file of index only adds to the built-in agent.
    const fields = id === "index" ? { rules: [] } : starter ?? blank;
    makePrivateFolder(catalog.folder);
    writeAtomic(path, `${JSON.stringify({ ...fields, id: undefined }, null, 2)}\n`);
  }
  const code = await editFile(app, path);
  await catalog.load();
  if (code) pane.warn(editorFailure(code));
  for (const warning of catalog.warnings.get(id) ?? []) pane.warn(warning);
  if (catalog.faults.has(id)) throw new UserError(`${catalog.faults.get(id)}; /create ${id} opens it again`);
  pane.note(`${exists ? `${id} already exists; reloaded` : "Created"} ${path}. Talk to it with /use ${id}.`);
}

async function remove({ app, pane }: Context, id: string): Promise<void> {
  const catalog = app.host.agents;
  const path = fileOf(app, id);
  if (!statOrMissing(path)) {
    const instead = `/create ${id} makes a copy to change, and /reset ${id} clears its history`;
    throw new UserError(`${catalog.get(id).id} is built in, and has no file to remove; ${instead}`);
  }
  if (catalog.origins.get(id)?.source === "repository") {
    throw new UserError(`${id} comes with this repository; to remove it, delete ${path}`);
  }
  await Deno.remove(path).catch((error) => {
    throw new UserError(`cannot remove ${path}: ${osReason(error)}`);
  });
  await catalog.load();
  app.team.forget(id);
  for (const { conversation } of app.panes) {
    conversation.forget(id);
    if (conversation.agentId === id && !catalog.find(id)) conversation.agentId = "index";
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
  operands: "<agent>",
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
    else app.team.choose(id, app.models.route(model).id);
    pane.note(`${id} now runs on ${app.modelOf(id)}.`);
  },
}, {
  name: "reset",
  operands: "[agent]",
  effect: "Clear an agent's history in this pane",
  waits: true,
  run: reset,
}, {
  name: "compact",
  operands: "[agent]",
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
    recordNote(app, pane, `Compacted ${plural(count, "message")} of ${id} into a summary.`);
  },
}];
