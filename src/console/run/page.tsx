import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { clipChars, oneLine } from "../../base/text.ts";
import { moment } from "../ui/format.ts";
import { Loading } from "../ui/load.tsx";
import { Markdown } from "../ui/markdown.tsx";
import { Badge, Page } from "../ui/parts.tsx";
import { href } from "../ui/route.ts";
import { Notices, Steer } from "./controls.tsx";
import { criticalPath } from "./critical_path.ts";
import { Details } from "./details.tsx";
import { Summary } from "./summary.tsx";
import type { RunTree, Step } from "./tree.ts";
import { useRun } from "./use_run.ts";
import { Waterfall } from "./waterfall.tsx";

function stateOf({ done, approvals }: RunTree): string {
  if (!done) return approvals.size ? "waiting" : "running";
  return done.ok ? "completed" : done.error_code === "cancelled" ? "canceled" : "failed";
}

function NoSteps({ tree: { received, done } }: { tree: RunTree }): VNode {
  if (!done) return <p class="state loading" role="status">The run is waiting for its turn…</p>;
  return (
    <div class="card padded">
      <p class="muted">{received ? "The run took no step." : "Only the end of this run's log is still kept."}</p>
      <Markdown text={done.content} />
    </div>
  );
}

export function RunPage({ id }: { id: string }): VNode {
  const run = useRun(id);
  const { tree, now } = run;
  const [chosen, select] = useState<Step>();
  const selected = chosen ?? tree.roots[0];
  const path = criticalPath(tree.roots, tree.start, now);
  const conversation = tree.done?.conversation_id;
  return (
    <Page title={clipChars(oneLine(tree.received?.message ?? ""), 100) || "Run"}>
      {tree.start > 0 && (
        <p class="tools muted">
          <Badge state={stateOf(tree)} />
          <code>{id}</code>
          {tree.isTimed ? moment(tree.start / 1000) : "This log has no times, so the bars show only the order."}
          {conversation && <a href={href(`chat/${conversation}`)}>Conversation {conversation}</a>}
        </p>
      )}
      <Notices run={run} />
      {!tree.start ? !run.error && <Loading /> : (
        <>
          {!tree.done && <Steer id={id} />}
          <Summary tree={tree} now={now} path={path} />
          {!selected ? <NoSteps tree={tree} /> : (
            <div class="run">
              <Waterfall tree={tree} now={now} critical={path.steps} selected={selected} select={select} />
              <Details key={selected.id} step={selected} tree={tree} now={now} />
            </div>
          )}
        </>
      )}
    </Page>
  );
}
