import { Fences } from "../../agent/reply/fences.ts";

export interface Phase {
  number: number;
  name: string;
  agent: string;
  dependsOn: number[];
  task: string;
}

const PHASE = /^#{2,4}\s+\**Phase\s+(\d+)\b[\s*:.—–-]*(.*)$/i;
const FIELD = /^\s*(?:[-*]\s+)?\*\*(Agent|Depends on|Task|Output|Acceptance)(?::\*\*|\*\*:)(.*)$/i;

/** The phases of a planner's Markdown, in file order. Inside a code fence nothing is a heading or a field. */
export function parsePhases(markdown: string): Phase[] {
  const found: { number: number; name: string; fields: Record<string, string> }[] = [];
  const fences = new Fences();
  let fields: Record<string, string> | undefined;
  let field = "";
  for (const line of markdown.split("\n")) {
    const markup = fences.isOpen ? "" : line;
    fences.read(line);
    const [heading, start] = [PHASE.exec(markup), FIELD.exec(markup)];
    if (/^#{1,6}\s/.test(markup)) {
      [fields, field] = [heading ? {} : undefined, ""];
      if (heading) {
        found.push({ number: Number(heading[1]), name: heading[2].replace(/\*\*/g, "").trim(), fields: fields! });
      }
    } else if (fields && start) {
      field = start[1].toLowerCase();
      fields[field] = start[2];
    } else if (fields && field) fields[field] += `\n${line}`;
  }
  return found.map(({ number, name, fields }) => ({
    number,
    name,
    agent: fields.agent?.match(/[\w-]+/)?.[0] ?? "",
    dependsOn: /^\W*none/i.test(fields["depends on"] ?? "")
      ? []
      : fields["depends on"]?.match(/\d+/g)?.map(Number) ?? [],
    task: fields.task?.trim().replace(/\s*\n---+$/, "") ?? "",
  }));
}

/** A direct phase's task without the code span or fence that planners tend to put around it. */
export function shellCommandOf(task: string): string {
  return (/^```.*\n([^]*)\n\s*```$/.exec(task) ?? /^`([^`]+)`$/.exec(task))?.[1].trim() ?? task;
}
