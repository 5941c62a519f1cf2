// Words the questions of a turn.
import type { Answer, Question } from "../../agent/person.ts";
import { showControls } from "../../base/controls.ts";
import { plural } from "../../base/text.ts";
import { statOrMissing } from "../../config/files.ts";
import type { App } from "../app.ts";
import { diffOf } from "../conversation/diff.ts";
import type { Pane } from "../panes/pane.ts";
import { Block, countLines } from "../panes/transcript.ts";
import { expandTabs, wrap } from "../terminal/cells.ts";
import { agentName, bold, caution, dim } from "../terminal/style.ts";
import { diffLine } from "../view/highlight.ts";
import { diffCounts } from "../view/tool_rows.ts";

const MAX_DIFF_LINES = 10_000;
const BAR = caution("┃ ");

interface Wording {
  /** What follows "wants to". */
  wish: string;
  /** Styled lines. */
  body: string[];
  prompt: string;
}

const visible = (text: string): string => expandTabs(showControls(text));
const visibleLines = (text: string): string[] => visible(text.replace(/\n$/, "")).split("\n");

function word({ tool, args, body, action }: Question): Wording {
  if (!action) {
    const lines = [...visibleLines(`/${tool} ${args}`).map(bold), ...body ? visibleLines(body) : []];
    return { wish: `use /${tool}`, body: lines, prompt: `Allow this /${tool}?` };
  }
  if (action.verb === "exec") {
    return { wish: "run", body: visibleLines(action.command).map(bold), prompt: "Run this command?" };
  }
  const path = visible(action.path);
  const diff = diffOf(action.before ?? "", action.after, MAX_DIFF_LINES);
  const unread = statOrMissing(action.realPath) ? "replaces a binary file" : "new file";
  const note = action.before === undefined ? unread : action.before === action.after ? "no change" : "";
  const lines = diff.lines.map((line) => diffLine(visible(line)));
  if (diff.length > lines.length) lines.push(dim(`… and ${plural(diff.length - lines.length, "more line")}`));
  const wish = `write ${bold(path)} ${diffCounts(diff)}${note && dim(` (${note})`)}`;
  return { wish, body: lines, prompt: `Write ${path}?` };
}

function blocksOf(heading: string, body: string[]): Block[] {
  return [
    new Block(() => [""]),
    new Block((width) => wrap(heading, width, BAR, BAR)),
    ...body.map((line) => new Block((width) => wrap(line, width, `${BAR}  `, `${BAR}${dim("↪")} `), countLines(line))),
  ];
}

/** Asks about a call. `who` is styled text. */
export function approve(
  app: App,
  asker: Pane | undefined,
  who: string,
  question: Question,
  signal: AbortSignal,
): Promise<Answer> {
  const { grants } = app.host.permissions;
  const { action, needsApproval } = question;
  const { wish, body, prompt } = word(question);
  const grant = grants.offer(question);
  return app.questions.ask({
    prompt,
    asker,
    blocks: blocksOf(`${who} wants to ${wish}`, body),
    takesReason: true,
    always: grant && { label: visible(grant.label), allow: () => grants.add(grant) },
    isAllowed: () => !!action && !needsApproval && grants.cover(action),
  }, signal);
}

export async function askToGoOn(
  app: App,
  asker: Pane,
  agentId: string,
  rounds: number,
  signal: AbortSignal,
): Promise<boolean> {
  const blocks = blocksOf(`${agentName(agentId)} is not done after ${plural(rounds, "round")}`, []);
  const prompt = `Go on for ${plural(rounds, "more round")}?`;
  return (await app.questions.ask({ prompt, asker, blocks }, signal)).approved;
}
