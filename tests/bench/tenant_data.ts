// The memory that export, backup and erasure take, at one size of tenant and at ten times that.
import { DatabaseSync } from "node:sqlite";
import { sleep } from "../../src/base/async.ts";
import { MB } from "../../src/base/text.ts";
import { serveBuilt } from "../support/api.ts";
import { World } from "../support/world.ts";
import { memoryMb, print, timed } from "./measure.ts";

/** Each unit is a conversation with 20 messages, an artifact and a run with its log: about 100 kB. */
function fill(path: string, units: number) {
  using db = new DatabaseSync(path);
  const upTo = (count: number) => `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;
  db.exec(`PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
    ${
    upTo(units)
  } INSERT INTO conversations (tenant_id, title, agent_id, created_at, updated_at) SELECT 1, 'a', 'x', i, i FROM n;
    ${
    upTo(20)
  } INSERT INTO messages (conversation_id, role, content, input_tokens, output_tokens, request_id, created_at)
      SELECT id, 'user', hex(randomblob(1000)), 0, 0, '', 1 FROM conversations CROSS JOIN n;
    INSERT INTO artifacts (tenant_id, conversation_id, path, sha256, mime_type, size, created_at, updated_at, content)
      SELECT 1, id, 'a', '', '', 40000, 1, 1, randomblob(40000) FROM conversations;
    INSERT INTO requests (request_id, tenant_id, agent_id, conversation_id, server_id, state, started_at, completed_at)
      SELECT id, 1, 'x', id, '', 'completed', unixepoch(), unixepoch() FROM conversations;
    ${
    upTo(20)
  } INSERT INTO run_events SELECT id, i, 'text {"delta":"' || hex(randomblob(400)) || '"}' FROM requests CROSS JOIN n`);
}

async function peakOfBackup(world: World) {
  const backup = world.start(["--backup", "copy"]);
  let peak = 0;
  for (let exited; !exited; exited = await Promise.race([backup.exited, sleep(5)])) {
    peak = await Promise.try(() => memoryMb(backup.pid, "VmHWM")).catch(() => peak);
  }
  if ((await backup.exited).code) throw new Error(backup.stderr);
  return peak;
}

for (const units of [400, 4000]) {
  await using world = new World();
  const [token] = (await world.run(["--add-tenant", "acme"])).stdout.match(/atr_\w+/)!;
  const file = `${world.home}/tenants.db`;
  fill(file, units);
  const name = `tenant_data.${Math.round(Deno.statSync(file).size / MB)}_mb`;
  print(`${name}.backup_peak_memory`, await peakOfBackup(world), "MB");

  const exporting = await serveBuilt(world);
  const download = async () =>
    (await exporting.as(token).fetch("GET", "/v1/export")).body!.pipeTo(new WritableStream());
  print(`${name}.export_time`, await timed(download), "ms");
  print(`${name}.export_peak_memory`, memoryMb(exporting.process.pid, "VmHWM"), "MB");
  await exporting.process.kill("SIGTERM");

  const { admin, process } = await serveBuilt(world);
  await admin.patch("/v1/admin/tenants/1", { disabled: true });
  print(`${name}.erase_time`, await timed(() => admin.post("/v1/admin/tenants/1/erase")), "ms");
  print(`${name}.erase_peak_memory`, memoryMb(process.pid, "VmHWM"), "MB");
  print(`${name}.file_after_erase`, Deno.statSync(file).size / MB, "MB");
}
