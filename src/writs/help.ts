import { colleaguesOf, rosterLine } from "../agent/context/roster.ts";
import { capabilityVerb, isOffered } from "../agent/definition/capabilities.ts";
import type { Stream } from "../agent/stream.ts";
import { always, type Writ } from "../agent/writ.ts";
import { suggest } from "../base/suggest.ts";
import { firstWord } from "../base/text.ts";

async function listAgents({ agent, runtime }: Stream, word: string): Promise<string> {
  const lines = colleaguesOf(agent, await runtime.agents.list()).map((entry) => rosterLine(entry, 300));
  return lines.filter((line) => line.toLowerCase().includes(word.toLowerCase())).join("\n") || "OK: no agent matches";
}

export const helpWrit: Writ = {
  verb: "help",
  grantedBy: "always",
  usage: "/help <command> - its full reference",
  help: `/help [command]
The reference for one command, or the list of those that you may use. /help agents [word] lists the other agents.`,
  isRepeatable: always,
  run({ args }, stream) {
    const { runtime: { writs }, agent, depth } = stream;
    const offered = writs.filter((writ) => isOffered(writ, agent, depth));
    if (!args) return offered.map((writ) => writ.usage).join("\n");
    const verb = capabilityVerb(args);
    if (verb === "agents") return listAgents(stream, firstWord(args)[1]);
    return writs.find((writ) => writ.verb === verb)?.help ??
      `ERR: there is no /${verb}${suggest(verb, offered.map((writ) => writ.verb))}`;
  },
};
