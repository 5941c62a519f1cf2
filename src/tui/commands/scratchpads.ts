import { frame } from "../../agent/dispatch/frames.ts";
import { keepHeadAndTail } from "../../base/head_tail.ts";
import { KB } from "../../base/text.ts";
import type { Scratchpad } from "../../store/memory/scratchpads.ts";
import type { Command, Context } from "./command.ts";

const MAX_LOADED_BYTES = 64 * KB;

type Pad = [pad: Scratchpad, name: string];

const own = ({ app, agentId }: Context): Pad => [app.host.pad(agentId), `the scratchpad of ${agentId}`];
const shared = ({ app }: Context): Pad => [app.sharedPad, "the shared scratchpad"];

async function write({ pane }: Context, [pad, name]: Pad, text: string): Promise<void> {
  await pad.append(text);
  pane.note(`Added to ${name}.`);
}

async function show({ pane }: Context, [pad, name]: Pad): Promise<void> {
  const text = (await pad.read()).trim();
  if (text) pane.transcript.print(text);
  else pane.note(`There is nothing in ${name}.`);
}

async function load({ app, pane }: Context, [pad, name]: Pad, shows = false): Promise<void> {
  const text = (await pad.read()).trim();
  if (!text) return pane.note(`There is nothing in ${name}.`);
  const body = keepHeadAndTail(app.host.config.secrets.redact(text), MAX_LOADED_BYTES);
  pane.conversation.preambles.set(name, frame(`NOTES from ${name}`, "NOTES", body));
  if (shows) pane.transcript.print(text);
  pane.note(`Your next message will carry ${name}.`);
}

async function clear({ pane }: Context, [pad, name]: Pad): Promise<void> {
  await pad.clear();
  pane.conversation.preambles.delete(name);
  pane.note(`Cleared ${name}.`);
}

export const SCRATCHPADS: Command[] = [{
  name: "mem write",
  operands: "<text>",
  takesText: true,
  effect: "Add a note to this agent's scratchpad",
  run: (context, text) => write(context, own(context), text),
}, {
  name: "mem read",
  effect: "Load the scratchpad into the next turn",
  waits: true,
  run: (context) => load(context, own(context)),
}, {
  name: "mem show",
  effect: "Print the scratchpad",
  run: (context) => show(context, own(context)),
}, {
  name: "mem clear",
  effect: "Delete the scratchpad",
  run: (context) => clear(context, own(context)),
}, {
  name: "mem shared write",
  operands: "<text>",
  takesText: true,
  effect: "Add a note that every agent here can read",
  run: (context, text) => write(context, shared(context), text),
}, {
  name: "mem shared read",
  effect: "Print and load the shared notes",
  waits: true,
  run: (context) => load(context, shared(context), true),
}, {
  name: "mem shared show",
  effect: "Print the shared notes",
  run: (context) => show(context, shared(context)),
}, {
  name: "mem shared clear",
  effect: "Delete the shared notes",
  run: (context) => clear(context, shared(context)),
}];
