// Starting, reopening and taking away conversations.
import { UserError } from "../../base/errors.ts";
import { byteLength, formatBytes, MB, plural } from "../../base/text.ts";
import { statOrMissing, writeAtomic } from "../../config/files.ts";
import type { App } from "../app.ts";
import { emptyConversation, isUsed } from "../conversation/conversation.ts";
import { toMarkdown } from "../conversation/markdown.ts";
import { Picker } from "../input/picker.ts";
import type { Pane } from "../panes/pane.ts";
import { Search } from "../panes/search.ts";
import type { Archived } from "../session/archive.ts";
import { clean, withPlainEmoji } from "../terminal/cells.ts";
import { typedPath } from "../turns/attachments.ts";
import { replay } from "../view/replay.ts";
import type { Command, Context } from "./command.ts";

const MAX_COPY_BYTES = MB;
const MAX_FIND_CHARS = 200;

function ago(time: number): string {
  const minutes = Math.floor((Date.now() - time) / 60_000);
  if (minutes < 60) return minutes < 1 ? "just now" : `${minutes} min ago`;
  const hours = Math.floor(minutes / 60);
  return `${hours < 24 ? plural(hours, "hour") : plural(Math.floor(hours / 24), "day")} ago`;
}

function startNew({ app, pane }: Context): void {
  const old = pane.conversation;
  app.replaceConversation(pane, emptyConversation(old.agentId));
  replay(app, pane);
  pane.note(`A new conversation.${isUsed(old.snapshot()) ? " /sessions has the last one." : ""}`);
}

async function reopen(app: App, pane: Pane, archived: Archived): Promise<void> {
  const saved = await app.archive.read(archived);
  if (pane.signal.aborted) return;
  app.replaceConversation(pane, saved);
  replay(app, pane);
  // Its file goes only once the session's file has it.
  if (await app.save()) await Deno.remove(archived.path).catch(() => {});
}

async function pickEarlier({ app, pane }: Context): Promise<void> {
  const close = (): void => void (pane.picker = undefined);
  const picker = pane.picker = new Picker("Earlier conversations", close);
  await app.save();
  const { found, damaged } = await app.archive.list().catch((error) => {
    close();
    throw error;
  });
  if (damaged) pane.warn(`${plural(damaged, "file")} in ${app.archive.folder} cannot be read`);
  if (pane.picker !== picker) return;
  if (!found.length) {
    close();
    return pane.note("This folder has no earlier conversations. /new starts another, and keeps this one.");
  }
  picker.load(found.map((archived) => {
    const { title, agent, opening, saved_at } = archived;
    const label = withPlainEmoji(clean(title || opening || "Untitled"));
    return {
      label,
      detail: withPlainEmoji(clean([ago(saved_at), agent, opening].filter(Boolean).join(" · "))),
      words: `${title} ${agent} ${opening}`,
      pick: () => pane.admit({ echo: `[open ${label}]`, isQuiet: true, run: () => reopen(app, pane, archived) }),
    };
  }));
}

function exportTo({ app, pane }: Context, file?: string): void {
  const { config } = app.host;
  if (!pane.conversation.sections.length) throw new UserError("there is nothing to export yet");
  const name = file ?? `arbiter-${new Date().toISOString().slice(0, 19).replace(/[T:]/g, "-")}.md`;
  const path = typedPath(config, name);
  if (statOrMissing(path)) throw new UserError(`${name} already exists; give another name, or remove it first`);
  writeAtomic(path, config.secrets.redact(toMarkdown(pane.conversation)));
  pane.note(`Exported to ${path}.`);
}

function copy({ app, pane }: Context): void {
  const reply = pane.conversation.sections.flatMap(({ items }) => items)
    .findLast((item) => item.kind === "reply" && !item.streams.length && /\S/.test(item.text));
  if (reply?.kind !== "reply") throw new UserError("there is no reply to copy yet");
  const text = reply.text.trimEnd();
  if (byteLength(text) > MAX_COPY_BYTES) {
    throw new UserError(`the reply is over ${formatBytes(MAX_COPY_BYTES)}; /export writes it to a file`);
  }
  app.display.copy(text);
  pane.note(`Sent the last reply to the terminal's clipboard (${formatBytes(byteLength(text))}).`);
}

async function find({ pane }: Context, text: string): Promise<void> {
  if (text.length > MAX_FIND_CHARS) throw new UserError(`a search may be ${MAX_FIND_CHARS} characters at most`);
  const search = pane.search = new Search(pane.transcript, clean(text).replaceAll("\n", " "));
  await search.run(() => pane.search === search);
  if (pane.search !== search || search.matches.length) return;
  pane.search = undefined;
  pane.note(`No match in the scrollback.${pane.transcript.look.isUnfolded ? "" : " Ctrl-O unfolds the results."}`);
}

export const SESSIONS: Command[] = [{
  name: "new",
  aliases: ["clear"],
  effect: "Start a new conversation here; also /clear",
  waits: true,
  run: startNew,
}, {
  name: "sessions",
  effect: "Go back to an earlier conversation",
  isQuiet: true,
  run: pickEarlier,
}, {
  name: "export",
  operands: "[file]",
  takesText: true,
  effect: "Write the conversation as Markdown",
  run: exportTo,
}, {
  name: "copy",
  effect: "Copy the last reply to the clipboard",
  run: copy,
}, {
  name: "find",
  operands: "<text>",
  takesText: true,
  effect: "Search the scrollback",
  isQuiet: true,
  run: find,
}];
