import { frame } from "../../agent/dispatch/frames.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { KB } from "../../base/text.ts";
import { converse, spawnPane } from "../panes/conversation.ts";
import type { Command, Context } from "./command.ts";

const MAX_PAGE_BYTES = 64 * KB;

export const say = ({ app, pane, signal }: Context, agentId: string, message: string): Promise<string> =>
  converse(app, pane, { agentId, message }, signal);

export const CONVERSATION: Command[] = [{
  name: "send",
  operands: "<agent> <msg>",
  takesText: true,
  effect: "Send a message to any agent",
  waits: true,
  run: say,
}, {
  name: "ask",
  operands: "<query>",
  takesText: true,
  effect: "Send a message to index",
  waits: true,
  run: (context, query) => say(context, "index", query),
}, {
  name: "use",
  operands: "<agent>",
  effect: "Switch this pane's agent",
  run({ app, pane }, id) {
    pane.agentId = app.team.get(id).id;
    pane.note(`Now talking to ${id} (${app.modelOf(id)}).`);
  },
}, {
  name: "pane",
  operands: "<agent> <msg>",
  takesText: true,
  effect: "Run a task in a new pane, and get its result",
  run({ app, pane }, id, task) {
    spawnPane(app, pane, id, task);
    pane.note(`Started ${id} in a new pane.`);
  },
}, {
  name: "fetch",
  operands: "<url>",
  effect: "Hand a web page to this pane's agent",
  waits: true,
  async run({ app, pane, agentId, signal }, url) {
    pane.activity!.status = "fetching…";
    const { readPage } = await import("../../integrations/web/page.ts");
    const { text, image } = await readPage(url, "any", signal);
    const page = keepHeadAndTail(app.host.config.secrets.redact(text), MAX_PAGE_BYTES);
    const message = `[TOOL RESULTS]\n${frame(`/fetch ${url}`, "FETCH", page)}\n[END TOOL RESULTS]`;
    await converse(app, pane, { agentId, message, images: image && [image], topic: url }, signal);
  },
}];
