import { until } from "../../agent/reply/blocks.ts";
import type { Writ, WritResult } from "../../agent/writ.ts";
import { firstWord } from "../../base/text.ts";
import type { Scratchpad } from "../../store/memory/scratchpads.ts";

export interface Pads {
  own(agentId: string): Scratchpad;
  shared: Scratchpad;
}

/** The forms of `/mem` that reach the memory graph, which only the server has. */
export type GraphForms = Required<Pick<Writ, "usage" | "help" | "run">>;

const PAD_FORMS = ["write", "read", "show", "clear"];
const GRAPH_FORMS = ["entries", "entry", "search", "expand", "density", "add", "invalidate"];
const READING_FORM = /^(shared\s+)?(read|show|entries|entry|search|expand|density)(\s|$)/;

const USAGE = "/mem write <note>, /mem read - your notes, kept between conversations\n" +
  "/mem shared write <note>, /mem shared read - notes for all agents here";
const HELP = `/mem write <note> adds a dated line to your own scratchpad, which outlasts the conversation.
/mem read (or show) returns it, and /mem clear empties it.
/mem shared write <note>, read, show and clear do the same on a pad that the agents of this conversation share.`;

async function usePad(pad: Scratchpad, args: string): Promise<WritResult | string> {
  const [form, note] = firstWord(args);
  if (!PAD_FORMS.includes(form) || (form === "write" && !note)) {
    return "ERR: usage: /mem [shared] write <note>, read, show or clear";
  }
  if (form === "read" || form === "show") {
    return { ok: true, body: (await pad.read()).trim() || "OK: the scratchpad is empty" };
  }
  await (form === "write" ? pad.append(note) : pad.clear());
  return form === "write" ? "OK: noted" : "OK: cleared";
}

export function memWrit(pads: Pads, graph?: GraphForms): Writ {
  return {
    verb: "mem",
    usage: graph ? `${USAGE}\n${graph.usage}` : USAGE,
    help: graph ? `${HELP}\n${graph.help}` : HELP,
    block: (args) => /^add\s+entry\b/.test(args) ? until("/endmem") : undefined,
    isRepeatable: ({ args }) => READING_FORM.test(args),
    run(call, stream) {
      const [form, rest] = firstWord(call.args);
      if (form === "shared") return usePad(pads.shared, rest);
      if (!GRAPH_FORMS.includes(form)) return usePad(pads.own(stream.agent.id), call.args);
      return graph
        ? graph.run(call, stream)
        : `ERR: /mem ${form} works only on the server; use /mem write and /mem read`;
    },
  };
}
