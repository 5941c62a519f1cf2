import type { Writ } from "../../agent/writ.ts";
import { firstWord, oneLine } from "../../base/text.ts";
import { withTerms } from "../../memory/lesson_terms.ts";
import { type Lesson, Lessons, MAX_LESSON_BYTES, MAX_SIGNATURE_BYTES } from "../../store/tasks/lessons.ts";
import { fitting, idIn, splitAt } from "../tenant/args.ts";
import type { TenantContext } from "../tenant/context.ts";
import { LESSON } from "../traits.ts";

const MAX_LISTED = 100;

const MISUSE = "ERR: usage: /lesson <signature>: <text>, list, search <text> or delete <id>";
const HELP = `/lesson <signature>: <text> notes a failure, in a few telling words, and its remedy. You are shown it \
before any later message that shares a word with it, in any conversation.
For a longer remedy write /lesson <signature> with no colon, then the text, then a line with only /endlesson.
/lesson list, /lesson search <text> and /lesson delete <id> work on your own lessons.`;

export const lessonLine = ({ id, signature, lesson_text }: Lesson): string =>
  `#${id} ${oneLine(signature)}: ${lesson_text.replaceAll("\n", "\n  ")}`;

function listing(lessons: Lesson[]): string {
  const lines = lessons.map((lesson, i) => i < MAX_LISTED ? lessonLine(lesson) : `[truncated at ${MAX_LISTED}]`);
  return lines.join("\n") || "OK: no lessons found";
}

/** A colon with a space after it goes first, so that a signature may hold `host:5432` or an address. */
const colonIn = (args: string): number => args.includes(": ") ? args.indexOf(": ") : args.indexOf(":");

export function lessonWrit({ store }: TenantContext): Writ {
  return {
    verb: "lesson",
    ...LESSON,
    usage: "/lesson <what failed>: <the remedy> - be reminded of it next time",
    help: HELP,
    isRepeatable: ({ args }) => /^(list$|search\s+\S)/.test(args),
    async run({ args, body }, { agent }) {
      const lessons = store.of(Lessons);
      const [form, rest] = firstWord(args);
      if (args === "list") return listing(await lessons.list(agent.id, {}, MAX_LISTED + 1));
      if (form === "search" && rest) {
        return listing(await lessons.search(agent.id, fitting("query", rest, MAX_LESSON_BYTES), MAX_LISTED + 1));
      }
      const id = form === "delete" && idIn(rest);
      if (id) {
        const isOwn = (await lessons.get(id))?.agent_id === agent.id;
        return isOwn && await lessons.delete(id) ? `OK: lesson #${id} is deleted` : `ERR: you have no lesson #${id}`;
      }
      const [signature, text] = body === undefined ? splitAt(args, colonIn(args)) : [args, body.trim()];
      if (!signature || !text) return MISUSE;
      const texts = {
        signature: fitting("signature", signature, MAX_SIGNATURE_BYTES),
        lesson_text: fitting("text", text, MAX_LESSON_BYTES),
      };
      return `OK: added lesson #${(await lessons.create(agent.id, withTerms(texts))).id}`;
    },
  };
}
