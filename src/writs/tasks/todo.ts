import type { Writ, WritText } from "../../agent/writ.ts";
import { clipChars, firstWord, oneLine } from "../../base/text.ts";
import {
  MAX_DESCRIPTION_BYTES,
  MAX_SUBJECT_CHARS,
  type Todo,
  type TodoPatch,
  Todos,
  type TodoStatus,
} from "../../store/tasks/todos.ts";
import { fitting, fittingChars, idIn, splitAt } from "../tenant/args.ts";
import type { TenantContext } from "../tenant/context.ts";
import { TODO } from "../traits.ts";

const STATUS_FORMS = new Map<string, TodoStatus>(
  [["start", "in_progress"], ["done", "completed"], ["cancel", "canceled"]],
);

const MISUSE =
  "ERR: usage: /todo add <subject>, list [all], start|done|cancel|delete <id>, describe|subject <id>: <text>";
const HELP = `/todo add <subject> records work that is left. Open todos are shown before each later message of this \
conversation; those added outside a conversation are shown before every message.
Leave a blank line after it. Lines that follow at once are its description, and must end with a line /endtodo.
/todo list shows the open ones, and /todo list all the finished ones too.
/todo start <id>, done <id> and cancel <id> set the status, and /todo delete <id> removes one.
/todo describe <id>: <text> and /todo subject <id>: <text> replace that text.`;

/** The todos that a run sees, a line each, with each text cut to `chars`. `""` if there are none. */
export async function todoLines(
  { store, conversationId }: TenantContext,
  { most, chars, onlyOpen }: { most: number; chars: number; onlyOpen: boolean },
): Promise<string> {
  const todos = await store.of(Todos).list({ conversationId, onlyOpen }, most + 1);
  const show = (text: string): string => clipChars(oneLine(text), chars);
  const line = ({ id, status, subject, description }: Todo): string =>
    `#${id} [${status}] ${show(subject)}${description && ` - ${show(description)}`}`;
  return todos.map((todo, i) => i < most ? line(todo) : `[truncated at ${most}]`).join("\n");
}

const asSubject = (text: string): string => fittingChars("subject", text, MAX_SUBJECT_CHARS);
const asDescription = (text: string): string => fitting("description", text.trim(), MAX_DESCRIPTION_BYTES);

async function add(context: TenantContext, agentId: string, subject: string, call: WritText): Promise<string> {
  const { id } = await context.store.of(Todos).create({
    conversation_id: context.conversationId,
    agent_id: agentId,
    subject: asSubject(subject),
    description: call.unterminated ? "" : asDescription(call.body ?? ""),
    status: "pending",
  });
  if (!call.unterminated) return `OK: added todo #${id}`;
  return `WARN: added todo #${id} with no description. The lines after it had no /endtodo, so they were dropped, ` +
    "and no command among them was run";
}

function patchOf(form: string, text: string): TodoPatch | undefined {
  if (form === "describe" && text) return { description: asDescription(text) };
  if (form === "subject" && text) return { subject: asSubject(text) };
  return STATUS_FORMS.has(form) ? { status: STATUS_FORMS.get(form) } : undefined;
}

export function todoWrit(context: TenantContext): Writ {
  return {
    verb: "todo",
    ...TODO,
    usage: "/todo add <subject> (then a blank line), /todo list, /todo done <id> - work left for later turns",
    help: HELP,
    isRepeatable: ({ args }) => firstWord(args)[0] === "list",
    async run(call, { agent }) {
      const [form, rest] = firstWord(call.args);
      if (form === "add" && rest) return add(context, agent.id, rest, call);
      if (form === "list" && (!rest || rest === "all")) {
        const lines = await todoLines(context, { most: 200, chars: MAX_SUBJECT_CHARS, onlyOpen: !rest });
        return lines || `OK: there are no ${rest ? "" : "open "}todos`;
      }
      const todos = context.store.of(Todos);
      const [target, text] = splitAt(rest, rest.indexOf(":"));
      const [id, patch] = [idIn(target), patchOf(form, text)];
      if (!id || !(patch || form === "delete")) return MISUSE;
      const wasThere = patch ? await todos.update(id, patch) : await todos.delete(id);
      return wasThere ? `OK: todo #${id} is ${patch ? patch.status ?? "updated" : "deleted"}` : `ERR: no todo #${id}`;
    },
  };
}
