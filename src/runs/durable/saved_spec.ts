// A durable run's first step is what it was asked to do.
import { STEPS_VERSION } from "../../agent/steps.ts";
import { encodeStep } from "../../store/runs/steps.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";
import { loadOutputSchema, type RunSpec } from "../spec.ts";

const KEY = "spec";

/** Every version keeps `version`, `route` and `agentId`, so that any release can end the run. */
type Saved = Omit<RunSpec, "tenant" | "claim" | "idempotencyKey" | "outputSchema"> & {
  version: number;
  outputSchema?: unknown;
};

export function specStep({ tenant: _tenant, claim: _claim, idempotencyKey: _key, ...spec }: RunSpec): string {
  const saved: Saved = { ...spec, version: STEPS_VERSION, outputSchema: spec.outputSchema?.schema };
  return encodeStep(KEY, saved);
}

/** Takes the spec out of a run's outcomes. `canReplay` is false if they are another release's. */
export async function takeSpec(
  outcomes: Map<string, unknown>,
  tenant: Tenant,
): Promise<{ spec: RunSpec; canReplay: boolean }> {
  const { version, outputSchema, ...saved } = outcomes.get(KEY) as Saved;
  outcomes.delete(KEY);
  const { route, agentId } = saved;
  if (version !== STEPS_VERSION) return { spec: { tenant, route, agentId, message: "" }, canReplay: false };
  return { spec: { ...saved, tenant, outputSchema: await loadOutputSchema(outputSchema) }, canReplay: true };
}
