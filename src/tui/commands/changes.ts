// What agents have done to the machine, and may do.
import { sleep } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { isInside } from "../../base/paths.ts";
import { clipChars, oneLine, plural } from "../../base/text.ts";
import type { App } from "../app.ts";
import type { Item } from "../conversation/items.ts";
import { joinChanges, restoreFiles } from "../conversation/restore.ts";
import { clean } from "../terminal/cells.ts";
import { bold, dim } from "../terminal/style.ts";
import { diffOfBytes } from "../turns/changes.ts";
import { diffLine } from "../view/highlight.ts";
import { replay } from "../view/replay.ts";
import { diffCounts } from "../view/tool_rows.ts";
import type { Command, Context } from "./command.ts";

/** For all the files together, so that the first of them is still in the scrollback. */
const MAX_DIFF_LINES = 15_000;
const MAX_NAMED_COMMANDS = 5;
/** The verbs whose effects no file version records, and the results of calls that never started. */
const UNRECORDED = ["exec", "mcp", "a2a", "browse", "pane"];
const NOT_RUN = /^(SKIPPED:|ERR: (user declined|refused|capability not granted))/;

function shortPath({ host: { config: { cwd } } }: App, path: string): string {
  return isInside(cwd, path) ? path.slice(cwd.length).replace(/^\//, "") : path;
}

async function showDiff({ app, pane }: Context): Promise<void> {
  const { transcript, conversation } = pane;
  const changes = [...joinChanges(conversation.changes).values()].flat().filter((run) => run.before !== run.after);
  if (!changes.length) return pane.note("No /write or /edit has changed a file in this conversation.");
  let room = MAX_DIFF_LINES;
  for (const change of changes) {
    const before = change.before === undefined ? undefined : await app.versions.get(change.before);
    const after = await app.versions.get(change.after);
    const name = bold(clean(shortPath(app, change.path)));
    if (!after || (change.before && !before)) {
      transcript.printHeading(`${name} ${dim("(its versions are no longer kept)")}`);
      continue;
    }
    const diff = diffOfBytes(before, after, room);
    room -= diff.lines.length;
    transcript.printHeading(`${name} ${diffCounts(diff)}${before ? "" : dim(" (new file)")}`);
    for (const line of diff.lines) transcript.printStyled(diffLine(clean(line)), "", dim("↪"));
    if (diff.length > diff.lines.length) pane.note(`… and ${plural(diff.length - diff.lines.length, "more line")}`);
    await sleep(0);
  }
}

function commandsIn(items: Item[]): string[] {
  return items.flatMap((item) =>
    item.kind === "tool" && UNRECORDED.includes(item.tool) && !NOT_RUN.test(item.result)
      ? clipChars(item.tool === "exec" ? item.args : `/${item.tool} ${item.args}`, 60)
      : []
  );
}

async function travel({ app, pane }: Context, direction: "undo" | "redo"): Promise<void> {
  const { conversation } = pane;
  const [checkpoint] = conversation.stacks[direction];
  if (!checkpoint) return pane.note(`There is nothing to ${direction}.`);
  const itemsOfTurn = (): Item[] | undefined => conversation.sections.find(({ id }) => id === checkpoint.turn)?.items;
  const undone = itemsOfTurn();
  const outcomes = await restoreFiles(app.versions, conversation.changesIn(checkpoint.turn), direction);
  conversation.step(direction);
  replay(app, pane);

  const [input] = undone ?? itemsOfTurn() ?? [];
  const turn = input?.kind === "input" ? `“${clipChars(oneLine(input.text.slice(0, 1000)), 60)}”` : "a turn";
  pane.transcript.gap();
  pane.note(direction === "undo" ? `Took back ${turn}. /redo brings it back.` : `Brought back ${turn}.`);
  const restored = [...outcomes].filter(([, reason]) => !reason).map(([path]) => shortPath(app, path));
  if (restored.length) pane.note(`Restored ${restored.join(", ")}.`);
  for (const [path, reason] of outcomes) if (reason) pane.warn(`${shortPath(app, path)} is left alone: ${reason}`);
  const commands = commandsIn(undone ?? []);
  if (!commands.length) return;
  const named = [...commands.slice(0, MAX_NAMED_COMMANDS), ...commands.length > MAX_NAMED_COMMANDS ? ["…"] : []];
  pane.warn(`the turn ran ${plural(commands.length, "command")}, which cannot be taken back: ${named.join("; ")}`);
}

function listGrants({ app, pane }: Context): void {
  const grants = app.host.permissions.grants.list();
  if (!grants.length) return pane.note("Nothing is always allowed. At a question, a and then Enter allows it.");
  pane.transcript.printTable(grants.map(({ label }, i) => [dim(`${i + 1}`), clean(label)]));
  pane.note("/permissions revoke <N> takes one back, and /permissions clear all of them.");
}

function revoke({ app, pane }: Context, number: string): void {
  const { grants } = app.host.permissions;
  const grant = grants.list()[Number(number) - 1];
  if (!grant) throw new UserError(`there is no permission ${number}; /permissions lists them`);
  grants.remove(grant);
  pane.note(`No longer allowed: ${grant.label}`);
}

export const CHANGES: Command[] = [{
  name: "diff",
  effect: "Show what agents have changed here",
  run: showDiff,
}, {
  name: "undo",
  effect: "Take back the last turn and its changes",
  waits: true,
  run: (context) => travel(context, "undo"),
}, {
  name: "redo",
  effect: "Reverse an /undo",
  waits: true,
  run: (context) => travel(context, "redo"),
}, {
  name: "permissions",
  effect: "List what is always allowed",
  run: listGrants,
}, {
  name: "permissions revoke",
  operands: "<N>",
  effect: "Take one of those back",
  run: revoke,
}, {
  name: "permissions clear",
  effect: "Take all of those back",
  run({ app, pane }) {
    const { grants } = app.host.permissions;
    for (const grant of grants.list()) grants.remove(grant);
    pane.note("Nothing is always allowed any more.");
  },
}];
