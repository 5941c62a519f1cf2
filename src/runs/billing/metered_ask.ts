import { Meter } from "../../agent/meter.ts";
import { withoutReasoning } from "../../agent/stream.ts";
import { messageOf } from "../../base/errors.ts";
import { randomHex } from "../../base/text.ts";
import type { Prompt } from "../../models/types.ts";
import { estimatePrompt } from "../../models/tokens.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";
import { UsageTally } from "../../store/usage/tally.ts";
import type { Accounts } from "../admission/accounts.ts";
import { explainToTenant } from "../failures.ts";
import type { Host } from "../host.ts";

/**
 * Model calls that a tenant's request makes outside any run. They are checked, metered and capped as a run's are,
 * under `agentId`. A failure throws an error whose message the tenant may read. The caller takes the rate-limit slot.
 */
export function meteredAsk(
  host: Host,
  { accounts, maxCostUsd }: { accounts: Accounts; maxCostUsd?: number },
  { tenant, agentId, signal }: { tenant: Tenant; agentId: string; signal: AbortSignal },
): (model: string, system: string, question: string) => Promise<string> {
  const requestId = randomHex(8);
  const meter = new Meter(host.models, { maxCostUsd });
  const account = accounts.open({ tenant, requestId, signal, storesNothing: true });
  let streams = 0;
  return async (model, system, question) => {
    const at = { agent: agentId, stream_id: streams++, depth: 0 };
    const prompt: Prompt = { system, messages: [{ role: "user", content: question }] };
    try {
      const { text } = await host.models.call([model], {
        ...prompt,
        signal,
        admit: async (id) => {
          await meter.admit(id);
          await account.admit({ ...at, model: id, promptTokens: estimatePrompt(prompt) });
        },
        onUsage: async (id, used) => {
          const usage = { ...at, ...await meter.record(id, used) };
          account.record({ type: "token_usage", ...usage });
          await new UsageTally(host.db).add(tenant.id, usage).store()
            .catch((error) => host.log.error("usage_tally_failed", { error: messageOf(error) }));
        },
      });
      return withoutReasoning(text);
    } catch (error) {
      const { code, message } = explainToTenant(error, host.log, requestId);
      throw new Error(code === "model_not_allowed" ? `${code}: ${message}` : message);
    } finally {
      account.record({ type: "stream_end", ...at, ok: true });
    }
  };
}
