// What `/write` and `/edit` share: a change is worked out in full, may be shown to a person, and only then made.
import type { Notes } from "../../agent/history.ts";
import type { Action } from "../../agent/person.ts";
import type { Stream } from "../../agent/stream.ts";
import type { Writ, WritResult } from "../../agent/writ.ts";
import type { KeyedQueue } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { resolvePath } from "../../base/paths.ts";
import { byteLength } from "../../base/text.ts";
import type { Bytes, Files, Scope } from "./files.ts";

/** The bytes that one home gets, and what the agent then knows of them. */
export interface Save {
  home: Files;
  path: string;
  before?: Bytes;
  after: Bytes;
  notes: Notes;
}

export interface Plan {
  /** As the agent gave it, and resolved. */
  given: string;
  path: string;
  /** The file's text. It had none before if it is new or binary. */
  before?: string;
  after: string;
  /** If this fails, nothing has happened. */
  save?: Save;
  /** A copy in a second home, which is made once the file has been sent. */
  copy?: Save;
  /** The result, given any words that the homes add. */
  report(remark: string): string;
}

export type Planner<Input> = (input: Input, stream: Stream) => Promise<Plan>;

/** The changes of one scope are made one at a time, so that parallel agents do not undo each other's. */
export type Changes = KeyedQueue<Scope>;

async function commit(scope: Scope, plan: Plan, stream: Stream): Promise<WritResult> {
  const { save, copy, before = "", after } = plan;
  const { signal, runtime: { redact } } = stream;
  const write = async (to?: Save): Promise<string> => await to?.home.write(to.path, to.after, to.before, signal) ?? "";
  const content = redact(before) === before ? after : redact(after);
  const size = byteLength(content);
  signal.throwIfAborted();
  scope.claim?.(size);
  const remark = await write(save).catch((error) => {
    scope.claim?.(-size);
    throw error;
  });
  stream.emit({
    type: "file",
    ...stream.at,
    path: scope.persistence ? plan.path : plan.given,
    size,
    encoding: "utf-8",
    content,
  });
  const realPath = resolvePath(scope.root, plan.path);
  if (save) await scope.onChange?.({ path: plan.given, realPath, before: save.before, after: save.after }, stream);
  try {
    return { body: plan.report(remark + await write(copy)), notes: { ...save?.notes, ...copy?.notes } };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const fault = remark ? `was changed, but its copy in the ${copy?.home.name} was not` : "was sent but not saved";
    return { body: `ERR: ${plan.path} ${fault}: ${error.message}`, notes: save?.notes };
  }
}

/** The `preview` and `run` of a writ that changes one file. */
export function changing<Input>(
  scope: Scope,
  changes: Changes,
  planner: Planner<Input>,
): Pick<Writ<Input>, "preview" | "run"> {
  const actionOf = ({ given, path, before, after }: Plan): Action & { verb: "write" } => (
    { verb: "write", path: given, realPath: resolvePath(scope.root, path), before, after }
  );
  return {
    preview: async (input, stream) => actionOf(await planner(input, stream)),
    run: (input, stream, approved) =>
      changes.run(scope, async () => {
        const plan = await planner(input, stream);
        const { realPath, before } = actionOf(plan);
        if (approved?.verb !== "write") return commit(scope, plan, stream);
        if (approved.realPath !== realPath) {
          throw new UserError(`${plan.given} now leads to another file than was allowed, so nothing was written`);
        }
        if (approved.wasShown && approved.before !== before) {
          throw new UserError(
            `${plan.given} changed while this awaited approval, so nothing was written; /read it again, then /edit it`,
          );
        }
        return commit(scope, plan, stream);
      }),
  };
}
