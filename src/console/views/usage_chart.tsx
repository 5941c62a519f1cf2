import type { VNode } from "preact";
import type { UsageRow } from "../api/types.ts";
import { compact, cost, percent } from "../ui/format.ts";

export const DAY_MS = 86_400_000;

export interface Measure {
  title: string;
  of(row: UsageRow): number;
  show(value: number): string;
}

export const MEASURES: Record<string, Measure> = {
  cost: { title: "Cost", of: (row) => row.cost_usd ?? 0, show: cost },
  tokens: {
    title: "Tokens",
    of: (row) => row.input_tokens + row.output_tokens + row.cache_read_tokens + row.cache_create_tokens,
    show: compact,
  },
  calls: { title: "Model calls", of: (row) => row.calls, show: compact },
};

/** The round number at or above `value` whose half is round too. */
function ceiling(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 4, 6, 8, 10].map((factor) => factor * power).find((round) => round >= value)!;
}

/** A bar for each of `days` UTC days, from the one that starts at `fromMs`. */
export function DayChart(
  { rows, fromMs, days, measure }: { rows: UsageRow[]; fromMs: number; days: number; measure: Measure },
): VNode {
  const values = new Map(rows.map((row) => [row.key, measure.of(row)]));
  const dates = Array.from({ length: days }, (_, i) => new Date(fromMs + i * DAY_MS).toISOString().slice(0, 10));
  const top = ceiling(Math.max(...values.values()) || 1);
  const label = (date: string): string => `${date}: ${measure.show(values.get(date) ?? 0)}`;
  return (
    <div class="card chart" role="img" aria-label={`${measure.title} by day. The table below has the same figures.`}>
      <div class="levels">{[top, top / 2, 0].map((level) => <span key={level}>{measure.show(level)}</span>)}</div>
      <div class="days">
        {dates.map((date) => (
          <span key={date} title={label(date)}>
            {values.has(date) && <i style={{ height: percent(values.get(date)! / top) }} />}
          </span>
        ))}
      </div>
      <div class="dates">{[0, days >> 1, days - 1].map((i) => <span key={i}>{dates[i]}</span>)}</div>
    </div>
  );
}
