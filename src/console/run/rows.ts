import { type Step, titleOf } from "./tree.ts";

function matches(step: Step, wanted: string): boolean {
  return [titleOf(step), step.span.error, step.input, step.output].some((text) => text?.toLowerCase().includes(wanted));
}

/** The steps that are shown, from top to bottom. A search shows its matches and what they stand under. */
export function visibleSteps(roots: readonly Step[], collapsed: ReadonlySet<Step>, search: string): Step[] {
  const wanted = search.trim().toLowerCase();
  const rows: Step[] = [];
  const visit = (step: Step): void => {
    const length = rows.push(step);
    if (wanted || !collapsed.has(step)) step.children.forEach(visit);
    if (wanted && rows.length === length && !matches(step, wanted)) rows.pop();
  };
  roots.forEach(visit);
  return rows;
}

/** Where a key moves the selection, as in any tree. `undefined` for other keys. */
export function moveFor(key: string, rows: readonly Step[], index: number, pageRows: number): Step | undefined {
  if (key === "ArrowLeft") return rows[index]?.parent ?? rows[index];
  const steps: Record<string, number> = {
    ArrowDown: 1,
    ArrowUp: -1,
    ArrowRight: rows[index]?.children.length ? 1 : 0,
    PageDown: pageRows,
    PageUp: -pageRows,
    End: Infinity,
    Home: -Infinity,
  };
  return key in steps ? rows[Math.max(0, Math.min(rows.length - 1, index + steps[key]))] : undefined;
}
