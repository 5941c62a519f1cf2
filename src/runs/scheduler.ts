import type { Host } from "./host.ts";
import type { Runs } from "./runs.ts";

export function startScheduler(_host: Host, _runs: Runs): { stop(): Promise<void> } {
  return { stop: () => Promise.resolve() };
}
