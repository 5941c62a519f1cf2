import type { Totals } from "../../agent/events.ts";

const WHOLE = new Intl.NumberFormat("en");
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });
const CENTS = new Intl.NumberFormat("en", { style: "currency", currency: "USD" });
const SMALL = new Intl.NumberFormat("en", { style: "currency", currency: "USD", minimumFractionDigits: 4 });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

export const count = (number: number): string => WHOLE.format(number);
export const compact = (number: number): string => (number < 10_000 ? WHOLE : COMPACT).format(number);
export const tokens = ({ input_tokens, output_tokens }: Totals): string =>
  `${compact(input_tokens)} in · ${compact(output_tokens)} out`;

export function cost(usd: number | null): string {
  if (usd === null) return "no price";
  return usd > 0 && usd < 0.0001 ? "<$0.0001" : (usd > 0 && usd < 1 ? SMALL : CENTS).format(usd);
}

export function duration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(ms < 10_000 ? 2 : 1))} s`;
  const seconds = Math.round(ms / 1000);
  const [size, unit, lesser] = seconds < 3600
    ? [60, "min", "s"]
    : seconds < 86_400
    ? [3600, "h", "min"]
    : [86_400, "d", "h"];
  const rest = Math.floor(seconds % size / (size === 86_400 ? 3600 : size / 60));
  return `${Math.floor(seconds / size)} ${unit}${rest ? ` ${rest} ${lesser}` : ""}`;
}

export const moment = (epochSeconds: number): string => epochSeconds ? MOMENT.format(epochSeconds * 1000) : "never";

export const percent = (share: number): string => `${(share * 100).toFixed(3)}%`;
