import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Axis, Grid } from "./axis.tsx";
import { Row, ROW_PX } from "./row.tsx";
import { moveFor, visibleSteps } from "./rows.ts";
import { type Range, Scale } from "./scale.ts";
import type { RunTree, Step } from "./tree.ts";

/** Only the rows in view exist, and this many on either side, so a run of any length costs the same to draw. */
const SPARE_ROWS = 10;
const PX_PER_TICK = 155;

interface Props {
  tree: RunTree;
  now: number;
  critical: ReadonlySet<Step>;
  selected?: Step;
  select(step: Step): void;
}

export function Waterfall({ tree, now, critical, selected, select }: Props): VNode {
  const [collapsed, setCollapsed] = useState<ReadonlySet<Step>>(new Set());
  const [search, setSearch] = useState("");
  const [zoom, setZoom] = useState<Range>();
  const [showsCritical, setShowsCritical] = useState(false);
  const [view, setView] = useState({ top: 0, height: 800, width: 800 });
  const scroller = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(false);

  // The tree changes in place. Scrolling changes none of these, and so reads no step that is out of view.
  const version = [tree.steps.length, now, tree.done];
  const rows = useMemo(() => visibleSteps(tree.roots, collapsed, search), [...version, collapsed, search]);
  const index = rows.indexOf(selected!);
  const scale = useMemo(() => new Scale(tree.steps, zoom ?? [tree.start, now]), [...version, zoom]);
  const ticks = tree.isTimed ? scale.ticks(tree.start, Math.max(2, Math.floor(view.width / PX_PER_TICK))) : [];
  const pageRows = Math.floor(view.height / ROW_PX);
  const first = Math.max(0, Math.min(Math.floor(view.top / ROW_PX), rows.length - pageRows) - SPARE_ROWS);
  const drawn = rows.slice(first, first + pageRows + 2 * SPARE_ROWS);

  const measure = (): void => {
    const { scrollTop: top, clientHeight: height, clientWidth: width, scrollHeight } = scroller.current!;
    isAtEnd.current = top > 0 && top + height >= scrollHeight - ROW_PX;
    setView({ top, height, width });
  };
  useEffect(() => {
    const observer = new ResizeObserver(() => scroller.current && measure());
    observer.observe(scroller.current!);
    return () => observer.disconnect();
  }, []);
  // Someone who has scrolled to the end of a live run stays there.
  useLayoutEffect(() => {
    if (isAtEnd.current && !tree.done) scroller.current!.scrollTop = rows.length * ROW_PX;
  }, [rows.length]);

  const toggle = (step: Step): void => setCollapsed(collapsed.symmetricDifference(new Set([step])));
  const zoomTo = ({ span: { start, end = now } }: Step): void => setZoom(end > start ? [start, end] : zoom);
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key } = event;
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const next = moveFor(key, rows, index, pageRows);
    const folds = selected?.children.length && key === (collapsed.has(selected) ? "ArrowRight" : "ArrowLeft");
    if (folds) toggle(selected);
    else if (key === "Enter" && selected) zoomTo(selected);
    else if (key === "Escape") setZoom(undefined);
    else if (next) {
      const [list, top] = [scroller.current!, rows.indexOf(next) * ROW_PX];
      list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_PX - list.clientHeight));
      select(next);
    } else return;
    event.preventDefault();
  };
  const delegated = (): Step[] => tree.steps.filter(({ span, level }) => span.kind === "agent" && level);

  return (
    <section class="card waterfall" aria-label="Waterfall">
      <div class="tools">
        <input
          type="search"
          aria-label="Find steps"
          placeholder="Find steps"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
        <button type="button" aria-pressed={showsCritical} onClick={() => setShowsCritical(!showsCritical)}>
          Critical path
        </button>
        <button type="button" onClick={() => setCollapsed(new Set(collapsed.size ? [] : delegated()))}>
          {collapsed.size ? "Expand all" : "Collapse agents"}
        </button>
        {zoom && <button type="button" onClick={() => setZoom(undefined)}>Reset zoom</button>}
      </div>
      <Axis scale={scale} ticks={ticks} origin={tree.start} zoom={setZoom} />
      <div
        ref={scroller}
        class="steps"
        role={rows.length ? "tree" : "group"}
        aria-label="Steps"
        aria-activedescendant={drawn.includes(selected!) ? `step-${selected!.id}` : undefined}
        tabIndex={0}
        onScroll={measure}
        onKeyDown={onKeyDown}
      >
        <div role="none" style={{ height: `${rows.length * ROW_PX}px` }}>
          <Grid scale={scale} ticks={ticks} />
          {drawn.map((step, i) => (
            <Row
              key={step.id}
              {...{ step, scale, now }}
              index={first + i}
              isTimed={tree.isTimed}
              isSelected={step === selected}
              isCollapsed={!search && collapsed.has(step)}
              isDimmed={showsCritical && !critical.has(step.note ? step.parent! : step)}
              select={() => select(step)}
              toggle={() => step.children.length && toggle(step)}
              zoom={() => zoomTo(step)}
            />
          ))}
        </div>
        {!rows.length && <p class="state">No step matches.</p>}
      </div>
    </section>
  );
}
