import type { VNode } from "preact";
import { cost, count, duration, percent, tokens } from "../ui/format.ts";
import { Facts } from "../ui/parts.tsx";
import type { Cause, CriticalPath } from "./critical_path.ts";
import type { RunTree } from "./tree.ts";

const CAUSES: Record<Cause, string> = {
  model: "models",
  tool: "commands",
  approval: "approval",
  backoff: "retries",
  other: "other",
};
const LEAST_SHARE = 0.005;

function TimeSpent({ time, total }: { time: CriticalPath["time"]; total: number }): VNode {
  const parts = (Object.keys(CAUSES) as Cause[]).filter((cause) => time[cause] > total * LEAST_SHARE);
  return (
    <>
      <span class="shares">
        {parts.map((cause) => <span key={cause} class={cause} style={{ width: percent(time[cause] / total) }} />)}
      </span>
      <span class="legend">
        {parts.map((cause) => (
          <span key={cause}>
            <i class={cause} />
            {CAUSES[cause]} {duration(time[cause])}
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
        "Where the time went": hasTimes && <TimeSpent time={path.time} total={now - tree.start} />,
      }}
    />
  );
}
