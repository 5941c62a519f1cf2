import type * as client from "prom-client";
import type { ProviderWatcher } from "../../models/types.ts";
import { Counter, Gauge, Histogram, Registry } from "./prometheus.ts";

const COUNTERS = {
  requests_started_total: ["Runs started.", "tenant", "route"],
  requests_completed_total: ["Runs ended.", "tenant", "route", "ok"],
  request_duration_ms_sum: ["Milliseconds spent in runs that have ended.", "tenant", "route"],
  rate_limited_total: ["Requests refused by a tenant limit.", "tenant", "reason"],
  tokens_total: ["Tokens used.", "tenant", "kind"],
  provider_calls_total: ["Model calls.", "provider"],
  provider_retries_total: ["Model calls tried again.", "provider"],
  provider_5xx_total: ["Provider answers with a 5xx status.", "provider"],
  provider_429_total: ["Provider answers with status 429.", "provider"],
  provider_circuit_open_total: ["Times that a provider's breaker opened.", "provider"],
  idempotency_replay_total: ["Requests answered from an earlier run with the same key."],
  idempotency_miss_total: ["Idempotency keys not seen before."],
  sandbox_exec_total: ["Commands run in a sandbox."],
  sandbox_exec_timeout_total: ["Sandbox commands killed at their time limit."],
  sandbox_container_started_total: ["Sandbox containers started."],
  sandbox_container_reaped_total: ["Sandbox containers removed for being idle."],
  sandbox_container_rebuilt_total: ["Sandbox containers recreated after dying."],
} as const;

const SECONDS = [0.01, 0.05, 0.25, 1, 2.5, 5, 10, 30, 60, 120, 300, 900];

/** This server's Prometheus metrics. A series appears with its first observation. */
export class Metrics {
  #registry = new Registry();
  #counters = new Map<string, client.Counter>();
  readonly inFlight = new Gauge({ ...this.#describe("in_flight", "Runs in progress."), labelNames: ["tenant"] });
  #containers = new Gauge(this.#describe("sandbox_containers_running", "Sandbox containers running."));
  #countContainers?: () => number;
  readonly runDuration = this.#histogram("run_duration_seconds", "How long runs took.");
  readonly firstText = this.#histogram("first_text_seconds", "Time from the start of a run to its first text.");

  constructor() {
    this.#containers.remove();
    for (const [name, [help, ...labelNames]] of Object.entries(COUNTERS)) {
      const counter = new Counter<string>({ ...this.#describe(name, help), labelNames });
      if (!labelNames.length) counter.remove();
      this.#counters.set(name, counter);
    }
  }

  #describe(name: string, help: string): { name: string; help: string; registers: client.Registry[] } {
    return { name: `arbiter_${name}`, help, registers: [this.#registry] };
  }

  #histogram(name: string, help: string): client.Histogram {
    return new Histogram({ ...this.#describe(name, help), labelNames: ["route"], buckets: SECONDS });
  }

  count(name: keyof typeof COUNTERS, labels: Record<string, string | number> = {}, amount = 1): void {
    this.#counters.get(name)!.inc(labels, amount);
  }

  readonly countProvider: ProviderWatcher = (provider, what) => {
    const name = what === "call" ? "calls" : what === "retry" ? "retries" : what;
    this.count(`provider_${name}_total`, { provider });
  };

  countContainersWith(count: () => number): void {
    this.#countContainers = count;
  }

  render(): Promise<string> {
    if (this.#countContainers) this.#containers.set(this.#countContainers());
    return this.#registry.metrics();
  }
}
