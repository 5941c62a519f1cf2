import type { Writ } from "../../agent/writ.ts";
import { clipChars, firstWord, oneLine } from "../../base/text.ts";
import { epochSeconds } from "../../base/time.ts";
import { ACCEPTED_PHRASES, BadPhrase, readPhrase, wallClock } from "../../base/calendar/phrase.ts";
import { MAX_MESSAGE_BYTES, type Schedule, Schedules, type ScheduleStatus } from "../../store/schedules/schedules.ts";
import { fitting, idIn, splitAt } from "../tenant/args.ts";
import type { TenantContext } from "../tenant/context.ts";

const STATUS_FORMS = new Map<string, ScheduleStatus>(
  [["cancel", "canceled"], ["pause", "paused"], ["resume", "active"]],
);

const MISUSE = "ERR: usage: /schedule <when>: <message>, list, or cancel|pause|resume <id>";
const HELP = `/schedule <when>: <message> has the message sent to you at that time, in this conversation if there is \
one. Nobody may be watching then, so put all that you will need in it. <when> is in the server's time zone:
${ACCEPTED_PHRASES}
/schedule list shows your active and paused schedules. /schedule cancel <id>, pause <id> and resume <id> change one.`;

const nextFire = ({ next_fire_at, timezone }: Schedule): string => `${wallClock(next_fire_at, timezone)} ${timezone}`;

function line(schedule: Schedule): string {
  const { id, status, schedule_phrase: phrase, message } = schedule;
  return `#${id} [${status}] ${oneLine(phrase)}, next ${nextFire(schedule)}: ${clipChars(oneLine(message), 200)}`;
}

async function add(
  { store, conversationId, isStored }: TenantContext,
  agentId: string,
  args: string,
): Promise<string> {
  const withoutTimes = args.replace(/\b(\d\d?):(\d\d)(?!\d)/g, "$1.$2");
  const [phrase, text] = splitAt(args, withoutTimes.indexOf(":"));
  if (!text) return MISUSE;
  if (!await isStored(agentId)) {
    return "ERR: you are defined for this request only, so nothing could reach you later; the user must store you first";
  }
  try {
    const [timing, message] = [readPhrase(phrase, epochSeconds()), fitting("message", text, MAX_MESSAGE_BYTES)];
    const schedule = await store.of(Schedules).create({ agentId, conversationId, message, timing, byAgent: true });
    return `OK: scheduled #${schedule.id}, ${timing.normalized}; it first fires at ${nextFire(schedule)}`;
  } catch (error) {
    if (error instanceof BadPhrase) return `ERR: ${error.message}\n${ACCEPTED_PHRASES}`;
    throw error;
  }
}

export function scheduleWrit(context: TenantContext): Writ {
  return {
    verb: "schedule",
    usage: "/schedule <when>: <message> - be sent it later, as: in 2 hours, daily at 9:00; /schedule list",
    help: HELP,
    isRepeatable: ({ args }) => args === "list",
    async run({ args }, { agent }) {
      const schedules = context.store.of(Schedules);
      if (args === "list") {
        return (await schedules.liveOf(agent.id)).map(line).join("\n") || "OK: you have no schedules";
      }
      const [form, rest] = firstWord(args);
      const [status, id] = [STATUS_FORMS.get(form), idIn(rest)];
      if (!status) return add(context, agent.id, args);
      if (!id) return MISUSE;
      return await schedules.steer(id, agent.id, status)
        ? `OK: schedule #${id} is ${status}`
        : `ERR: you have no active or paused schedule #${id}`;
    },
  };
}
