import { stripControls } from "../base/controls.ts";
import type { Streams } from "../base/output.ts";
import { clipChars, oneLine } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { loadLocalAgents } from "../local/setup.ts";

/** `--list-agents`: a line for each agent that starts with its id, which the completion scripts rely on. */
export async function listAgents(config: Config, asJson: boolean, { stdout, stderr }: Streams): Promise<number> {
  const catalog = await loadLocalAgents(config);
  const agents = catalog.list().map(({ id, role = "", model, capabilities }) => {
    const { source = "built-in", path = null } = catalog.origins.get(id) ?? {};
    return { id, source, path, role, model: model || null, capabilities: capabilities ?? [] };
  });
  const faults = [...catalog.faults.values()];
  const warnings = [...catalog.warnings.values()].flat();
  if (asJson) {
    stdout.line(JSON.stringify({ agents, faults, warnings }));
    return 0;
  }
  const rows = agents.map(({ id, source, path, role }) => [id, path ?? source, clipChars(oneLine(role), 80)]);
  const widths = [0, 1].map((column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows) {
    stdout.line(stripControls(row.map((cell, i) => oneLine(cell).padEnd(widths[i] ?? 0)).join("  ")).trimEnd());
  }
  await stdout.flush();
  for (const text of [...faults, ...warnings]) stderr.line(`WARN: ${stripControls(config.secrets.redact(text))}`);
  return 0;
}
