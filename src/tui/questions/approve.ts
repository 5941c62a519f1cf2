import { showControls } from "../../base/controls.ts";
import { UserError } from "../../base/errors.ts";
import { resolvePath } from "../../base/paths.ts";
import { plural } from "../../base/text.ts";
import { statOrMissing } from "../../config/files.ts";
import type { Action } from "../../agent/person.ts";
import type { App } from "../app.ts";
import type { Pane } from "../panes/pane.ts";
import { isReadOnly } from "../../local/permissions/read_only.ts";
import { expandTabs } from "../terminal/cells.ts";
import { bold, caution, dim } from "../terminal/style.ts";
import type { Block } from "../panes/transcript.ts";
import { diffLine } from "../view/highlight.ts";

const MAX_DIFF_LINES = 10_000;
/** Past this many changed lines the search for a shortest diff stops, and the file is shown as replaced. */
const MAX_EDITS = 2000;
const BAR = caution("┃ ");

const visible = (text: string): string => expandTabs(showControls(text));

async function diffOf(before: string, after: string): Promise<string[]> {
  const { structuredPatch } = await import("diff");
  const options = { context: 3, maxEditLength: MAX_EDITS };
  const patch = before && structuredPatch("", "", before, after, "", "", options);
  const marked = (text: string, mark: string): string[] =>
    text ? text.replace(/\n$/, "").split("\n").map((line) => mark + line) : [];
  if (!patch) return [...marked(before, "-"), ...marked(after, "+")];
  return patch.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
    ...lines,
  ]);
}

/** The heading, the styled lines below it, and the short question for the row above the keys. */
async function describe(action: Action, cwd: string): Promise<[wish: string, body: string[], prompt: string]> {
  if (action.verb === "exec") return ["run", visible(action.command).split("\n").map(bold), "Run this command?"];
  const path = visible(action.path);
  const lines = await diffOf(action.before ?? "", action.after);
  const count = (mark: string): number => lines.filter((line) => line.startsWith(mark)).length;
  const unread = statOrMissing(resolvePath(cwd, action.path)) ? "replaces a binary file, " : "new file, ";
  const change = action.before === action.after ? "no change" : `+${count("+")} -${count("-")}`;
  const summary = (action.before === undefined ? unread : "") + change;
  const body = lines.slice(0, MAX_DIFF_LINES).map((line) => diffLine(visible(line)));
  if (lines.length > body.length) body.push(dim(`… and ${plural(lines.length - body.length, "more line")}`));
  return [`write ${bold(path)} ${dim(`(${summary})`)}`, body, `Write ${path}?`];
}

/** Returns if an action may go ahead, asking the user unless it only reads. `who` is styled text. */
export async function approve(
  app: App,
  asker: Pane | undefined,
  who: string,
  action: Action,
  signal: AbortSignal,
): Promise<void> {
  if (action.verb === "exec" && isReadOnly(action.command)) return;
  const [wish, body, prompt] = await describe(action, app.host.config.cwd);
  const present = ({ transcript }: Pane): Block => {
    transcript.gap();
    const heading = transcript.printStyled(`${who} wants to ${wish}`, BAR, BAR);
    for (const line of body) transcript.printStyled(line, `${BAR}  `, `${BAR}${dim("↪")} `);
    return heading;
  };
  if (!await app.questions.ask({ verb: action.verb, prompt, asker, present }, signal)) {
    throw new UserError("user declined");
  }
}
