import type { AgentCatalog } from "../agent/definition/catalog.ts";
import type { RunEvent } from "../agent/events.ts";
import type { Log } from "../base/log.ts";
import type { Config } from "../config/config.ts";
import type { Workspace } from "../integrations/sandbox/workspace.ts";
import type { Models } from "../models/models.ts";
import type { Database } from "../store/sql/sql.ts";
import type { Integrations } from "../writs/integrations.ts";
import type { Skills } from "../writs/skills/skills.ts";
import type { StorageQuota } from "./admission/storage_quota.ts";
import type { Turns } from "./admission/turns.ts";
import type { Billing } from "./billing/billing.ts";
import type { Metrics } from "./observers/metrics.ts";
import type { Traces } from "./observers/traces/types.ts";

/** What all of a server's runs share. */
export interface Host {
  config: Config;
  db: Database;
  log: Log;
  metrics: Metrics;
  models: Models;
  /** The operator's agents and the starters. */
  catalog: AgentCatalog;
  skills: Skills;
  integrations: Integrations;
  storage: StorageQuota;
  turns: Turns;
  billing?: Billing;
  /** Set when an OpenTelemetry collector is named. */
  traces?: Traces;
  sandbox?: { workspace(tenantId: number): Workspace; removeContainer(tenantId: number): Promise<void> };
  /** Makes an observer for one run's events, under `--verbose`. */
  mirror?(): (event: RunEvent) => void;
}
