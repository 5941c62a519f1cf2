import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { duration, percent } from "../ui/format.ts";
import { placed } from "./row.tsx";
import type { Range, Scale } from "./scale.ts";

/** A shorter drag is a click. */
const MIN_DRAG = 0.01;

interface Props {
  scale: Scale;
  ticks: number[];
  origin: number;
  zoom(range: Range): void;
}

/** The columns' heads. Dragging along the time axis zooms to that stretch. */
export function Axis({ scale, ticks, origin, zoom }: Props): VNode {
  const [drag, setDrag] = useState<Range>();
  const placeOf = ({ clientX, currentTarget }: PointerEvent): number => {
    const { left, width } = (currentTarget as Element).getBoundingClientRect();
    return (clientX - left) / width;
  };
  const labelOf = (time: number): string => time === origin ? "0" : duration(time - origin);
  const timesOf = (places: Range): Range => [scale.timeAt(Math.min(...places)), scale.timeAt(Math.max(...places))];
  return (
    <div class="row axis" aria-hidden="true">
      <span class="name">Step</span>
      <span
        class="track"
        title="Drag to zoom"
        onPointerDown={(event) => {
          event.currentTarget.setPointerCapture(event.pointerId);
          setDrag([placeOf(event), placeOf(event)]);
        }}
        onPointerMove={(event) => drag && setDrag([drag[0], placeOf(event)])}
        onPointerUp={(event) => {
          if (drag && Math.abs(placeOf(event) - drag[0]) > MIN_DRAG) zoom(timesOf([drag[0], placeOf(event)]));
          setDrag(undefined);
        }}
      >
        {ticks.filter((time) => scale.place(time) < 0.88).map((time, i) => (
          <span key={time} class="tick" style={{ left: percent(scale.place(time)) }}>
            {/* After an hour's wait, times that are seconds apart read the same. */}
            {(!i || labelOf(time) !== labelOf(ticks[i - 1])) && labelOf(time)}
          </span>
        ))}
        {drag && <span class="drag" style={placed(scale, timesOf(drag))} />}
      </span>
      <span class="number">Time</span>
      <span class="number extra">Tokens</span>
      <span class="number extra">Cost</span>
    </div>
  );
}

/** The lines behind the bars, and the folded waits. */
export function Grid({ scale, ticks }: Pick<Props, "scale" | "ticks">): VNode {
  return (
    <div class="row grid" aria-hidden="true">
      <span />
      <span class="track">
        {ticks.map((time) => <span key={time} class="line" style={{ left: percent(scale.place(time)) }} />)}
        {scale.folds.map((fold) => <span key={fold[0]} class="fold" style={placed(scale, fold)} />)}
      </span>
    </div>
  );
}
