// What the forms of /mem that reach the memory graph share: reading their arguments, and showing entries.
import type { Stream } from "../../agent/stream.ts";
import { UserError } from "../../base/errors.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import { isoDay } from "../../base/time.ts";
import type { Ask } from "../../memory/enrichment.ts";
import type { Entry } from "../../store/memory/entries.ts";
import type { Link } from "../../store/memory/relations.ts";
import { idIn } from "../tenant/args.ts";
import type { TenantContext } from "../tenant/context.ts";

export interface GraphCall extends TenantContext {
  stream: Stream;
  /** What follows the form's name. */
  args: string;
  body: string;
}

/** It refuses by throwing a `UserError`. */
export type GraphForm = (call: GraphCall) => Promise<string>;

export const usageError = (usage: string): UserError => new UserError(`usage: /mem ${usage}`);

export function requiredId(text: string | undefined, usage: string): number {
  const id = idIn(text ?? "");
  if (!id) throw usageError(usage);
  return id;
}

export function oneOf<Name extends string>(names: readonly Name[], kind: string, given: string): Name {
  const name = names.find((name) => name === given.toLowerCase());
  if (!name) throw new UserError(`the ${kind} must be one of ${names.join(", ")}`);
  return name;
}

/** Model calls that are charged to the agent. */
export function askAs(stream: Stream): Ask {
  return (model, system, question) =>
    stream.ask([model], system, question).then(({ text }) => text, (error) => {
      throw new Error(stream.runtime.explain(error).message);
    });
}

/** One line, and with `excerptChars` a second with the start of the content. */
export function summary({ id, type, title, tags, content, created_at }: Entry, excerptChars = 0): string {
  const details = [isoDay(created_at), ...tags.length ? [`tags: ${clipChars(oneLine(tags.join(", ")), 100)}`] : []];
  const excerpt = excerptChars && clipChars(oneLine(content), excerptChars);
  return `#${id} [${type}] ${oneLine(title)} (${details.join("; ")})${excerpt ? `\n  ${excerpt}` : ""}`;
}

export const edge = ({ source_id, relation, target_id }: Link): string => `#${source_id} ${relation} #${target_id}`;

/** A line for each optional step that was asked for and did nothing. */
export function skippedSteps(reports: Record<string, { applied: boolean; note?: string } | undefined>): string[] {
  return Object.entries(reports).flatMap(([step, report]) =>
    report && !report.applied ? `(${step} was skipped: ${report.note})` : []
  );
}
