import type { Action, Question } from "../../agent/person.ts";
import { isInside, nameOf } from "../../base/paths.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import { destructivePart } from "./destructive.ts";
import { matchesPrefix } from "./prefixes.ts";
import { readSimpleCommand } from "./simple_command.ts";

/** Something that the user has allowed for the rest of the session. */
export interface Grant {
  /** Such as `npm test …`. It holds a model's text. */
  label: string;
  covers(action: Action): boolean;
}

/** Programs that do whatever their arguments say, so that no start of them is narrow. */
const RUNS_ANYTHING =
  /^((ba|z|da|k|fi)?sh|env|xargs|eval|exec|command|time|timeout|nice|nohup|watch|ssh|g?awk|sed|\w+=.*)$/;
/** Subcommands whose next word is what really runs. */
const RUNS_NEXT = /^(run|run-script|exec|task|dlx|x|compose|-m)$/;

/** The folders whose content the user's next `git` or `arbiter` would run. */
export const CONTROL_FOLDERS = [".git", ".arbiter"];

export function isInControlFolder(cwd: string, path: string): boolean {
  // Some file systems ignore letter case.
  return path.slice(cwd.length).toLowerCase().split("/").some((part) => CONTROL_FOLDERS.includes(part));
}

/** The program and its subcommand, if the words have that shape. */
function prefixOf(words: string[]): string[] | undefined {
  const prefix = words.slice(0, RUNS_NEXT.test(words[1]) ? 3 : 2);
  const endsOnWord = prefix.length > 1 && !prefix.at(-1)!.startsWith("-") && !RUNS_NEXT.test(prefix.at(-1)!);
  return endsOnWord && !RUNS_ANYTHING.test(nameOf(words[0])) ? prefix : undefined;
}

/** What "always" has allowed. Nothing of it is stored. */
export class Grants {
  #grants: Grant[] = [];

  constructor(private cwd: string) {}

  /** What "always" would allow, which covers this question. Nothing, if it must be asked every time. */
  offer({ action, needsApproval }: Pick<Question, "action" | "needsApproval">): Grant | undefined {
    if (!action || needsApproval) return undefined;
    const grant = action.verb === "exec" ? this.#forCommand(action.command) : this.#forWrites();
    return this.#mayCover(action) && grant.covers(action) ? grant : undefined;
  }

  add(grant: Grant): void {
    this.#grants.push(grant);
  }

  list(): readonly Grant[] {
    return this.#grants;
  }

  remove(grant: Grant): void {
    this.#grants = this.#grants.filter((other) => other !== grant);
  }

  cover(action: Action): boolean {
    return this.#mayCover(action) && this.#grants.some((grant) => grant.covers(action));
  }

  #mayCover(action: Action): boolean {
    return action.verb === "exec" ? !destructivePart(action.command) : !isInControlFolder(this.cwd, action.realPath);
  }

  #forWrites(): Grant {
    return {
      label: "writes in the working folder",
      covers: (action) => action.verb === "write" && isInside(this.cwd, action.realPath),
    };
  }

  #forCommand(command: string): Grant {
    const prefix = prefixOf(readSimpleCommand(command)?.words ?? []);
    if (prefix && matchesPrefix(command, prefix, this.cwd)) {
      const covers = (action: Action): boolean =>
        action.verb === "exec" && matchesPrefix(action.command, prefix, this.cwd);
      return { label: `${prefix.join(" ")} …`, covers };
    }
    const label = `exactly ${clipChars(oneLine(command), 200)}`;
    return { label, covers: (action) => action.verb === "exec" && action.command === command };
  }
}
