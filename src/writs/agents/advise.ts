import { consult } from "../../agent/advisor.ts";
import { advisorOf } from "../../agent/definition/agent.ts";
import type { Writ } from "../../agent/writ.ts";

export const adviseWrit: Writ = {
  verb: "advise",
  grantedBy: "always",
  offeredTo: (agent) => advisorOf(agent) !== undefined,
  hasSteps: true,
  budget: { perRound: 2 },
  usage: "/advise <question> - ask your advisor about a hard choice; it sees only the question",
  help:
    "/advise <question>\nAsks a second model. It sees nothing else, so put the facts in the question. Twice a reply.",
  async run({ args: question }, stream) {
    const advisor = advisorOf(stream.agent);
    if (!advisor) return "ERR: this agent has no advisor";
    if (!question) return "ERR: usage: /advise <question>";
    const answer = await consult(stream, advisor, question);
    return answer ? { ok: true, body: answer } : "ERR: the advisor gave no answer";
  },
};
