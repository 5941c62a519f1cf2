import { runTurn } from "../../agent/turn.ts";
import { UserError } from "../../base/errors.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import { DEFAULT_MAX_ITERATIONS, entryText, Loop, type LoopHost } from "../loops/loop.ts";
import { clean } from "../terminal/cells.ts";
import { agentName, bad, caution, dim, good } from "../terminal/style.ts";
import { diffOfBytes } from "../turns/changes.ts";
import { spawnPane } from "../turns/converse.ts";
import { paneWrit } from "../turns/pane_writ.ts";
import { charge, runtimeFor } from "../turns/runtime.ts";
import { watchLoop } from "../view/watch.ts";
import type { Command, Context } from "./command.ts";

const MAX_LOOPS = 32;
const STATE_STYLES = { running: good, suspended: caution, stopped: dim };

function count(text: string, name: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) {
    throw new UserError(`${name} must be a whole number from 1 to 999999, not "${text}"`);
  }
  return Number(text);
}

function hostFor({ app, pane }: Context, loopId: string, agentId: string): LoopHost {
  const { conversation } = pane;
  const writs = [paneWrit((id, message) => {
    const spawner = app.paneFor(pane);
    spawnPane(app, spawner, spawner.conversation.agentId, { agentId: id, message });
  })];
  return {
    runTurn(options, onDiff) {
      const trace = app.traces?.observe();
      return runTurn({
        ...options,
        runtime: runtimeFor(app, pane, {
          loopId,
          writs,
          onChange: ({ before, after }, stream) => onDiff(stream.at, diffOfBytes(before, after)),
        }),
        agent: app.team.addressed(agentId),
        emit(event) {
          charge(app, conversation, event);
          trace?.(event);
          options.emit(event);
        },
      }).finally(() => void app.save());
    },
    announce(notice, isFailure) {
      const { transcript } = app.paneFor(pane);
      transcript.gap();
      transcript.print(notice, isFailure ? bad : good);
    },
  };
}

function start(context: Context, agentId: string, prompt: string, max = DEFAULT_MAX_ITERATIONS): void {
  const { app, pane } = context;
  app.team.get(agentId);
  if (app.loops.size >= MAX_LOOPS) throw new UserError(`${MAX_LOOPS} loops are listed; /kill one first`);
  const id = `loop-${app.loopsStarted++}`;
  app.loops.set(id, new Loop(hostFor(context, id, agentId), id, agentId, prompt, max));
  pane.note(`Started ${id} (${agentId}). /watch ${id} follows it.`);
}

/** A command whose first operand names a loop. */
function onLoop(run: (context: Context, loop: Loop, operand: string) => unknown): Command["run"] {
  return (context, id, operand) => {
    const loop = context.app.loops.get(id);
    if (!loop) throw new UserError(`no loop '${id}'`);
    return run(context, loop, operand);
  };
}

export const LOOPS: Command[] = [{
  name: "loop",
  operands: "<agent> <prompt>",
  takesText: true,
  effect: `Run a background loop of up to ${DEFAULT_MAX_ITERATIONS} turns`,
  run: (context, agentId, prompt) => start(context, agentId, prompt),
}, {
  name: "loop --max",
  operands: "<N> <agent> <prompt>",
  takesText: true,
  effect: "The same, up to N turns",
  run: (context, max, agentId, prompt) => start(context, agentId, prompt, count(max, "--max")),
}, {
  name: "loops",
  effect: "List the loops",
  run({ app, pane }) {
    if (!app.loops.size) return pane.note("No loops. Start one with /loop <agent> <prompt>.");
    const rows = [...app.loops.values()].map(({ id, agentId, state, iterations, elapsedSeconds, latest }) => [
      id,
      agentName(agentId),
      STATE_STYLES[state](state),
      `${iterations}`,
      `${elapsedSeconds}s`,
      clipChars(oneLine(clean(latest)), 120),
    ]);
    pane.transcript.printTable([["id", "agent", "state", "iters", "elapsed", "last"].map(dim), ...rows]);
  },
}, {
  name: "log",
  operands: "<loop-id> [last-N]",
  effect: "Print a loop's last 50 lines, or N",
  run: onLoop(({ pane }, { id, log, current }, last = "50") => {
    const entries = current?.reply ? [...log, current] : log;
    const lines = entries.map(entryText).join("\n").split("\n").slice(-count(last.replace(/^last-/, ""), "last-N"));
    if (entries.length) pane.transcript.print(lines.join("\n"));
    else pane.note(`${id} has no output yet.`);
  }),
}, {
  name: "watch",
  operands: "<loop-id>",
  effect: "Follow a loop's output; Enter detaches",
  run: onLoop(({ app, pane }, loop) => watchLoop(app, pane, loop)),
}, {
  name: "inject",
  operands: "<loop-id> <msg>",
  takesText: true,
  effect: "Set the prompt of a loop's next turn",
  run: onLoop(({ pane }, loop, message) => {
    loop.inject(message);
    pane.note(`Queued for ${loop.id}.`);
  }),
}, {
  name: "suspend",
  operands: "<loop-id>",
  effect: "Pause a loop after its current turn",
  run: onLoop(({ pane }, loop) => {
    loop.suspend();
    pane.note(`Suspended ${loop.id}.`);
  }),
}, {
  name: "resume",
  operands: "<loop-id>",
  effect: "Continue a suspended loop",
  run: onLoop(({ pane }, loop) => {
    loop.resume();
    pane.note(`Resumed ${loop.id}.`);
  }),
}, {
  name: "kill",
  operands: "<loop-id>",
  effect: "Stop a loop and remove it from the list",
  run: onLoop(async ({ app, pane }, loop) => {
    app.loops.delete(loop.id);
    await loop.kill();
    pane.note(`Killed ${loop.id}.`);
  }),
}];
