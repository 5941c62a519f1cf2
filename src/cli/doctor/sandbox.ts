import { formatBytes, MB } from "../../base/text.ts";
import { Processes } from "../../integrations/shell/processes.ts";
import { Engine } from "../../integrations/sandbox/engine.ts";
import { readSettings } from "../../integrations/sandbox/settings.ts";
import type { Check, Finding, Installation } from "./check.ts";

/** Starts a trial container as the server does, and leaves a running server's containers alone. */
async function* checkSandbox({ config }: Installation): AsyncIterable<Finding> {
  const settings = readSettings(config.env);
  if (!settings) return yield ["off", "no image (ARBITER_SANDBOX_IMAGE), so the server's /exec is off"];
  const engine = await Engine.connect(config, settings, new Processes(config.secrets));
  const { image, network, memoryMb, cpus, pids, execSeconds, quotaBytes } = settings;
  const limits = [
    `network ${network}`,
    memoryMb && `${formatBytes(memoryMb * MB)} of memory`,
    cpus && `${cpus} CPU`,
    pids && `${pids} processes`,
    execSeconds && `${execSeconds} s a command`,
    quotaBytes && `${formatBytes(quotaBytes)} of files`,
  ];
  yield ["ok", `${image} runs: ${limits.filter(Boolean).join(", ")}`];
  for (const warning of engine.warnings) yield ["warn", warning];
}

export const SANDBOX_CHECKS: Check[] = [["Sandbox", checkSandbox]];
