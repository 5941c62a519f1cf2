import type { AgentCard } from "@a2a-js/sdk";
import type { Writ, WritResult } from "../../agent/writ.ts";
import { within } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import { clipChars, firstWord, oneLine } from "../../base/text.ts";
import { RemoteAgents } from "../../integrations/a2a/agents.ts";
import type { Answer } from "../../integrations/a2a/answer.ts";
import type { RemoteAgentSpec } from "../../integrations/a2a/registry.ts";

const USAGE = "/a2a list, /a2a card <name>, /a2a call <name> <message>";
/** A card that takes longer still arrives, and is there for the next list. */
const LIST_WAIT_MS = 2000;

const brief = (text: string): string => clipChars(oneLine(text), 300);

async function list(agents: RemoteAgents, signal: AbortSignal): Promise<WritResult> {
  const lines = agents.names.map(async (name) => {
    const about = agents.card(name, signal).then(({ description }) => brief(description), messageOf);
    return `${name} - ${await within(LIST_WAIT_MS, about) ?? "its card has not arrived yet"}`;
  });
  return { ok: true, body: (await Promise.all(lines)).join("\n") };
}

function describeCard({ name, description, version, supportedInterfaces, skills }: AgentCard): WritResult {
  const protocols = new Set(supportedInterfaces.map(({ protocolVersion }) => protocolVersion));
  const lines = [
    `${name} ${version} (A2A ${[...protocols].join(", ")})`,
    description,
    ...skills.map(({ id, name, description }) => `- ${name || id}: ${brief(description)}`),
  ];
  return { ok: true, body: lines.filter(Boolean).join("\n") };
}

function describeAnswer(name: string, { state, text }: Answer): WritResult | string {
  if (state === "completed") return { ok: true, body: text || `OK: ${name} finished and said nothing` };
  if (state === "input-required") return `WARN: ${name} needs more; call again with the whole request:\n${text}`;
  return `ERR: the task of ${name} ended as ${state}${text && `: ${text}`}`;
}

export function a2aWrit(specs: readonly RemoteAgentSpec[]): Writ {
  const agents = new RemoteAgents(specs);
  return {
    verb: "a2a",
    usage: `/a2a list, /a2a call <name> <message> - ask a remote agent: ${clipChars(agents.names.join(", "), 200)}`,
    help: `/a2a list names the remote agents and says what each is for.
/a2a card <name> shows one's skills.
/a2a call <name> <message> sends the rest of the line and waits for the reply. The agent sees nothing else, not even \
your earlier calls, and it is run by someone else: send it all that it needs and nothing private.`,
    async run({ args }, { signal, runtime }) {
      const [form, rest] = firstWord(args);
      const [name, message] = firstWord(rest);
      if (form === "list") return list(agents, signal);
      if (form === "card" && name) return describeCard(await agents.card(name, signal));
      if (form !== "call" || !message) return `ERR: usage: ${USAGE}`;
      return describeAnswer(name, await agents.call(name, runtime.redact(message), signal));
    },
  };
}
