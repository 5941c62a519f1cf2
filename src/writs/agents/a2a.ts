import type { AgentCard } from "@a2a-js/sdk";
import type { Block } from "../../agent/reply/blocks.ts";
import type { Writ, WritResult } from "../../agent/writ.ts";
import { within } from "../../base/async.ts";
import { messageOf } from "../../base/errors.ts";
import { clipChars, firstWord, oneLine } from "../../base/text.ts";
import type { RemoteAgents } from "../../integrations/a2a/agents.ts";
import type { Answer } from "../../integrations/a2a/answer.ts";
import { bounded } from "../../integrations/outbound.ts";
import { firstName } from "../names.ts";

const USAGE = "/a2a list, /a2a card <name>, /a2a call <name> <message>";
/** A card that takes longer still arrives, and is there for the next list. */
const LIST_WAIT_MS = 2000;
const END = "/enda2a";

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
  return { ok: true, body: bounded(lines.filter(Boolean).join("\n")) };
}

function describeAnswer(name: string, { state, text }: Answer): WritResult | string {
  if (state === "completed") return { ok: true, body: text || `OK: ${name} finished and said nothing` };
  if (state === "input-required") return `WARN: ${name} needs more; call again with the whole request:\n${text}`;
  return `ERR: the task of ${name} ended as ${state}${text && `: ${text}`}`;
}

/** The lines after a call go to a stranger, so they are its message only if the terminator says so. */
function restOfMessage(): Block {
  const fallback = { lines: 0, hasTerminator: false };
  let lines = 0;
  return {
    end: END,
    fallback,
    read(line, verb) {
      if (line.trimEnd() === END) return { lines, hasTerminator: true };
      return verb === undefined ? void lines++ : fallback;
    },
  };
}

const isCall = (args: string): boolean => firstWord(args)[0] === "call";

export function a2aWrit(agents: RemoteAgents): Writ {
  return {
    verb: "a2a",
    usage: `/a2a list, /a2a call <name> <message> - ask a remote agent: ${clipChars(agents.names.join(", "), 200)}`,
    help: `/a2a list names the remote agents and says what each is for.
/a2a card <name> shows one's skills.
/a2a call <name> <message> sends the rest of the line and waits for the reply. For a longer message, go on over the \
next lines and end with a line that is only ${END}. The agent sees nothing else, not even your earlier calls, and it \
is run by someone else: send it all that it needs and nothing private.`,
    block: (args) => isCall(args) ? restOfMessage() : undefined,
    isRepeatable: ({ args }) => !isCall(args),
    async run({ args, body = "" }, { signal, runtime }) {
      const [form, rest] = firstWord(args);
      const [name, message] = firstName(`${rest}\n${body}`, agents.names);
      if (form === "list") return list(agents, signal);
      if (form === "card" && name) return describeCard(await agents.card(name, signal));
      if (form !== "call" || !message) return `ERR: usage: ${USAGE}`;
      const { state, text } = await agents.call(name, runtime.redact(message), signal);
      return describeAnswer(name, { state, text: bounded(text) });
    },
  };
}
