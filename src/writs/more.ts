import { MAX_RESULT_BYTES } from "../agent/dispatch/dispatcher.ts";
import { always, type Writ } from "../agent/writ.ts";

export const moreWrit: Writ = {
  verb: "more",
  grantedBy: "always",
  usage: "/more <id> <range> - the rest of a truncated result, as its next: line says",
  help: `/more <id> <from>-<to>
Gives those bytes of a result that was cut, 16 KB at a time. Nothing runs again. Copy the line after next:, or change \
<from> to skip ahead. Only the latest results are kept.`,
  isRepeatable: always,
  run({ args }, { tree }) {
    const [, id, from = "0", to] = /^(r\w{1,10})(?:[ :]+(\d{1,12})(?:-(\d{1,12})?)?)?\]?$/.exec(args) ?? [];
    if (!id) return "ERR: usage: /more <id> <from>-<to>, as it stands after next: in a [truncated: …] line";
    return {
      ok: true,
      body: tree.pages.page({ id, from: Number(from), to: Number(to ?? Infinity) }, MAX_RESULT_BYTES),
    };
  },
};
