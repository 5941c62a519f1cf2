import type { ReceivedEvent, RunEvent } from "../../agent/events.ts";
import type { Host } from "../host.ts";
import type { RunSpec } from "../spec.ts";

/** What the operator sees of one run: its two log lines, its metrics, and under `--verbose` its events. */
export class RunWatch {
  #began = performance.now();
  #hasText = false;
  #labels: { tenant: number; route: string };
  #mirror?: (event: RunEvent) => void;

  constructor(private host: Host, { tenant, route }: RunSpec, received: ReceivedEvent) {
    this.#labels = { tenant: tenant.id, route };
    this.#mirror = host.mirror?.();
    host.log.info("request_received", { request_id: received.request_id, ...this.#labels, agent: received.agent });
    host.metrics.count("requests_started_total", this.#labels);
    host.metrics.inFlight.inc({ tenant: tenant.id });
    this.event(received);
  }

  get elapsedMs(): number {
    return Math.round(performance.now() - this.#began);
  }

  event(event: RunEvent): void {
    this.#mirror?.(event);
    if (event.type !== "text" || this.#hasText) return;
    this.#hasText = true;
    this.host.metrics.firstText.observe({ route: this.#labels.route }, this.elapsedMs / 1000);
  }

  end(closing: readonly RunEvent[]): void {
    const { log, metrics } = this.host;
    const { tenant, route } = this.#labels;
    for (const event of closing) {
      this.event(event);
      if (event.type !== "done") continue;
      const { request_id, ok, error_code, duration_ms, input_tokens, output_tokens } = event;
      log.info("request_completed", { request_id, tenant, ok, error_code, duration_ms, input_tokens, output_tokens });
      metrics.count("requests_completed_total", { tenant, route, ok: String(ok) });
      metrics.count("request_duration_ms_sum", this.#labels, duration_ms);
      metrics.runDuration.observe({ route }, duration_ms / 1000);
      metrics.inFlight.dec({ tenant });
    }
  }
}
