import { capabilityVerb, isOffered } from "../agent/definition/capabilities.ts";
import type { Writ } from "../agent/writ.ts";
import { suggest } from "../base/suggest.ts";

export const helpWrit: Writ = {
  verb: "help",
  grantedBy: "always",
  usage: "/help <command> - its full reference",
  help: "/help [command]\nThe reference for one command, or the list of those that you may use.",
  run({ args }, { runtime: { writs }, agent, depth }) {
    const offered = writs.filter((writ) => isOffered(writ, agent, depth));
    if (!args) return offered.map((writ) => writ.usage).join("\n");
    const verb = capabilityVerb(args);
    return writs.find((writ) => writ.verb === verb)?.help ??
      `ERR: there is no /${verb}${suggest(verb, offered.map((writ) => writ.verb))}`;
  },
};
