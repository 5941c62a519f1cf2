import { DEFAULT_MAX_TOKENS } from "../../agent/definition/agent.ts";
import { Meter } from "../../agent/meter.ts";
import { withoutReasoning } from "../../agent/stream.ts";
import { randomHex } from "../../base/text.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";
import type { Billing } from "./billing.ts";
import { explainToTenant } from "../failures.ts";
import type { Host } from "../host.ts";
import type { Runs } from "../runs.ts";

/**
 * Model calls that a tenant's request makes outside any run. They are checked, metered and capped as a run's are,
 * under `agentId`. A failure throws an error whose message the tenant may read. The caller takes the rate-limit slot.
 */
export function meteredAsk(
  host: Host,
  runs: Runs,
  { tenant, agentId, signal }: { tenant: Tenant; agentId: string; signal: AbortSignal },
): (model: string, system: string, question: string) => Promise<string> {
  const requestId = randomHex(8);
  const meter = new Meter(host.models, { maxCostUsd: runs.maxCostUsd });
  let calls = 0;
  let denial: ReturnType<Billing["denial"]> | undefined;
  return async (model, system, question) => {
    const denied = await (denial ??= host.billing?.denial(tenant.workspace_id, requestId, model, question));
    if (denied) throw new Error(denied.message);
    try {
      const { text } = await host.models.call([model], {
        system,
        messages: [{ role: "user", content: question }],
        maxTokens: DEFAULT_MAX_TOKENS,
        signal,
        admit: (id) => meter.admit(id),
        onUsage: async (id, used) =>
          runs.meter(tenant, `${requestId}-t${calls++}`, agentId, 0, await meter.record(id, used)),
      });
      return withoutReasoning(text);
    } catch (error) {
      throw new Error(explainToTenant(error, host.log, requestId).message);
    }
  };
}
