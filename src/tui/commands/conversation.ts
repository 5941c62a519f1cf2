import { resultFrame, resultsFrame } from "../../agent/dispatch/frames.ts";
import { UserError } from "../../base/errors.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { KB } from "../../base/text.ts";
import { MAX_QUEUED } from "../panes/pane.ts";
import { converse, messageJob, spawnPane } from "../turns/converse.ts";
import type { Command, Context } from "./command.ts";

const MAX_PAGE_BYTES = 64 * KB;

const say = ({ app, pane, signal, plans }: Context, agentId: string, message: string): Promise<string> =>
  converse(app, pane, { agentId, message, isTyped: !plans.length }, signal);

/** With no turn to steer, the message starts one. */
function steer(context: Context, message: string): unknown {
  const { app, pane, agentId, plans } = context;
  if (plans.length) return say(context, agentId, message);
  if (!pane.steering) return pane.admit(messageJob(app, pane, agentId, message));
  if (pane.steering.length >= MAX_QUEUED) throw new UserError(`${MAX_QUEUED} messages already wait for the turn`);
  pane.steering.push(message);
}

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
  name: "steer",
  operands: "<msg>",
  takesText: true,
  effect: "Tell the running turn something; also Ctrl-S",
  isQuiet: true,
  run: steer,
}, {
  name: "use",
  operands: "<agent>",
  effect: "Switch this pane's agent",
  run({ app, pane }, id) {
    pane.conversation.agentId = app.team.get(id).id;
    pane.note(`Now talking to ${id} (${app.modelOf(id)}).`);
  },
}, {
  name: "pane",
  operands: "<agent> <msg>",
  takesText: true,
  effect: "Run a task in a new pane, and get its result",
  run({ app, pane, agentId, plans }, id, task) {
    spawnPane(app, pane, agentId, { agentId: id, message: task, isTyped: !plans.length });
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
    const message = resultsFrame([resultFrame("fetch", `/fetch ${url}`, page)]);
    await converse(app, pane, { agentId, message, images: image && [image], shown: `/fetch ${url}` }, signal);
  },
}];
