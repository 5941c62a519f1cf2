import type { VNode } from "preact";
import { cost, count, duration, percent, tokens } from "../ui/format.ts";
import { Facts } from "../ui/parts.tsx";
import type { Cause, CriticalPath } from "./critical_path.ts";
import { colourOf } from "./row.tsx";
import type { RunTree } from "./tree.ts";

const CAUSES: Record<Exclude<Cause, "model">, string> = {
  tool: "commands",
  approval: "approval",
  backoff: "retries",
  other: "other",
};
const LEAST_SHARE = 0.01;
/** With more agents than this on the path, their model calls are shown as one part. */
const MAX_AGENTS = 6;

function TimeSpent(
  { path: { time, modelTime }, tree, total }: { path: CriticalPath; tree: RunTree; total: number },
): VNode {
  const models = modelTime.size > MAX_AGENTS
    ? [{ name: "models", ms: time.model, style: "is-model c0" }]
    : [...tree.agents]
      .map(([name, colour]) => ({ name, ms: modelTime.get(name) ?? 0, style: `is-model ${colourOf({ colour })}` }));
  const others = Object.entries(CAUSES).map(([cause, name]) => ({
    name,
    ms: time[cause as Cause],
    style: `is-${cause}`,
  }));
  const parts = [...models, ...others].filter(({ ms }) => ms > total * LEAST_SHARE);
  return (
    <>
      <span class="shares">
        {parts.map(({ ms, style }, i) => <i key={i} class={style} style={{ width: percent(ms / total) }} />)}
      </span>
      <span class="legend">
        {parts.map(({ name, ms, style }, i) => (
          <span key={i}>
            <i class={style} />
            {name} {duration(ms)}
          </span>
        ))}
      </span>
    </>
  );
}

/** Why the run was slow or dear, at a glance. */
export function Summary({ tree, now, path }: { tree: RunTree; now: number; path: CriticalPath }): VNode {
  const totals = tree.done ?? tree.roots[0]?.totals;
  const hasTimes = tree.isTimed && tree.steps.length > 0 && now > tree.start;
  const ms = hasTimes ? now - tree.start : tree.done?.duration_ms;
  const counted = (kind: string): string | false =>
    tree.steps.length > 0 && count(tree.steps.filter(({ span }) => span.kind === kind).length);
  return (
    <Facts
      class="card stats"
      facts={{
        Time: ms !== undefined && duration(ms),
        Cost: totals && cost(totals.cost_usd),
        Tokens: totals && tokens(totals),
        Agents: counted("agent"),
        "Model calls": counted("model"),
        Commands: counted("tool"),
        "Where the time went": hasTimes && <TimeSpent path={path} tree={tree} total={now - tree.start} />,
      }}
    />
  );
}
