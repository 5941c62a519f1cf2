import type { ReceivedEvent, RunEvent } from "../../agent/events.ts";
import type { Host } from "../host.ts";
import type { RunSpec } from "../spec.ts";

/** What the operator sees of one run: its two log lines, its metrics, its trace, and under `--verbose` its events. */
export class RunWatch {
  #began = performance.now();
  #hasText = false;
  #labels: { tenant: number; route: string };
  #mirror?: (event: RunEvent) => void;
  #trace?: (event: RunEvent) => void;

  /** From the second attempt on, `earlier` is the run's log so far, from which its trace goes on. */
  constructor(
    private host: Host,
    { tenant, route, traceparent }: RunSpec,
    received: ReceivedEvent,
    attempt = 1,
    earlier: readonly RunEvent[] = [],
  ) {
    this.#labels = { tenant: tenant.id, route };
    this.#mirror = host.mirror?.();
    this.#trace = host.traces?.observe(traceparent, earlier);
    host.metrics.inFlight.inc({ tenant: tenant.id });
    const fields = { request_id: received.request_id, ...this.#labels, agent: received.agent };
    if (attempt > 1) {
      this.#hasText = true;
      host.log.info("request_resumed", { ...fields, attempt });
    } else {
      host.log.info("request_received", fields);
      host.metrics.count("requests_started_total", this.#labels);
    }
    this.event(received);
  }

  get elapsedMs(): number {
    return Math.round(performance.now() - this.#began);
  }

  event(event: RunEvent): void {
    this.#mirror?.(event);
    this.#trace?.(event);
    if (event.type !== "text" || this.#hasText) return;
    this.#hasText = true;
    this.host.metrics.firstText.observe({ route: this.#labels.route }, this.elapsedMs / 1000);
  }

  /** The run leaves this server unfinished. The server that ends it exports the spans that are open. */
  leave(): void {
    this.host.metrics.inFlight.dec({ tenant: this.#labels.tenant });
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
      this.leave();
    }
  }
}
