import { UserError } from "../../base/errors.ts";
import { hasCapability, namesWrit } from "../definition/capabilities.ts";
import type { AllowedAction, Question } from "../person.ts";
import type { Stream } from "../stream.ts";
import type { AnyWrit } from "../writ.ts";
import type { Call } from "./spelling.ts";

/** Asks the policy and, if it says so, the person. Returns the preview that was allowed, or throws the refusal. */
export async function getPermission(stream: Stream, writ: AnyWrit, call: Call): Promise<AllowedAction | undefined> {
  const { agent, signal, runtime: { policy, person } } = stream;
  const question: Question = {
    ...stream.at,
    tool: writ.verb,
    args: call.args,
    body: call.body,
    hasCapability: hasCapability(agent, writ),
    needsApproval: namesWrit(agent.approve, writ),
    action: policy && await writ.preview?.(call.input, stream),
  };
  const ruling = policy?.(question, agent) ?? (question.needsApproval ? "ask" : "run");
  if (ruling === "run") return question.action && { ...question.action, wasShown: false };
  if (!person) throw new UserError(`/${writ.verb} needs a person's approval, and there is nobody to ask`);
  const { approved, reason, isImplied } = await stream.step("person", (key) => person.approve(question, signal, key));
  if (!approved) throw new UserError(reason ? `user declined: ${reason}` : "user declined");
  return question.action && { ...question.action, wasShown: !isImplied };
}
