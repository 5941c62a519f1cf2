import { frame } from "../../agent/dispatch/frames.ts";
import type { Question } from "../../agent/person.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { readText } from "../../config/files.ts";
import { approve } from "../questions/approve.ts";
import { parsePhases, type Phase, shellCommandOf } from "../loops/plan.ts";
import { accent, bad, good } from "../terminal/style.ts";
import { typedPath } from "../turns/attachments.ts";
import { converse } from "../turns/converse.ts";
import { runShown } from "../turns/shell.ts";
import type { Command, Context } from "./command.ts";

/** A plan is often a model's work, so its commands are treated as an agent's. */
async function runDirect({ app, pane, signal }: Context, task: string): Promise<string> {
  const { permissions, shell } = app.host;
  const command = shellCommandOf(task);
  const question: Question = {
    agent: "index",
    stream_id: 0,
    depth: 0,
    tool: "exec",
    args: command,
    hasCapability: true,
    needsApproval: false,
    action: { verb: "exec", command },
  };
  if (permissions.policy("ask")(question, app.team.get("index")) === "ask") {
    const { approved } = await approve(app, pane, "The plan", question, signal);
    if (!approved) throw new UserError("user declined");
  }
  const { ok, result } = await runShown(app, pane, { shell, tool: "exec", command }, signal);
  if (!ok) throw new UserError("the command did not succeed");
  return result;
}

/** `done` holds each earlier phase's part of the message, by number. */
function runPhase(context: Context, { agent, dependsOn, task }: Phase, done: Map<number, string>): Promise<string> {
  const missing = dependsOn.find((number) => !done.has(number));
  if (!agent) throw new UserError("it names no agent; add an **Agent:** line");
  if (!task) throw new UserError("it has no task; add a **Task:** line");
  if (missing !== undefined) throw new UserError(`it depends on phase ${missing}, which has not run`);
  if (agent.toLowerCase() === "direct") return runDirect(context, task);
  const outputs = dependsOn.map((number) => done.get(number)).join("\n\n");
  const message = outputs ? `${frame("PRIOR PHASE OUTPUTS", "PRIOR PHASE OUTPUTS", outputs)}\n\nTASK:\n${task}` : task;
  return converse(context.app, context.pane, { agentId: agent, message, shown: task }, context.signal);
}

async function runPhases(context: Context, phases: Phase[]): Promise<string> {
  const { transcript } = context.pane;
  const done = new Map<number, string>();
  for (const [i, phase] of phases.entries()) {
    context.signal.throwIfAborted();
    transcript.gap();
    transcript.print(`[plan] phase ${i + 1}/${phases.length}: ${phase.agent} — ${phase.name}`, accent);
    try {
      done.set(phase.number, `Phase ${phase.number} (${phase.name}):\n${await runPhase(context, phase, done)}`);
    } catch (error) {
      throw new UserError(`phase ${phase.number}: ${messageOf(error)}`);
    }
  }
  return plural(phases.length, "phase");
}

async function runLines({ pane, signal, plans, execute }: Context, text: string, path: string): Promise<string> {
  const lines = text.split("\n").map((line) => line.trim()).filter((line) => line.startsWith("/"));
  if (!lines.length) throw new UserError(`${path} has no "### Phase 1: …" heading and no /command line`);
  for (const line of lines) {
    signal.throwIfAborted();
    pane.echo(line);
    await execute(line, [...plans, path]);
  }
  return plural(lines.length, "command");
}

async function executePlan(context: Context, given: string): Promise<void> {
  const { app, pane, signal, plans } = context;
  const path = typedPath(app.host.config, given);
  try {
    if (plans.includes(path)) throw new UserError(`${path} executes itself`);
    const text = readText(path);
    if (text === undefined) throw new UserError(`there is no file ${path}`);
    const phases = parsePhases(text);
    const count = await (phases.length ? runPhases(context, phases) : runLines(context, text, path));
    pane.transcript.gap();
    pane.transcript.print(`[plan] complete: ${count}`, good);
  } catch (error) {
    if (signal.aborted || plans.length) throw error;
    pane.transcript.print(`[plan] failed: ${messageOf(error)}`, bad);
  }
}

export const PLANS: Command[] = [{
  name: "plan execute",
  operands: "<path>",
  takesText: true,
  effect: "Run a planner's plan, or a file of /commands",
  waits: true,
  run: executePlan,
}];
