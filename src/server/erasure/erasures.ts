import { sleep } from "../../base/async.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import { padsFolder, sharedPadName, tenantPads } from "../../store/memory/tenant_pads.ts";
import { first } from "../../store/sql/sql.ts";
import { type DeletedConversation, DeletedConversations } from "../../store/tenants/data/deleted_conversations.ts";
import { eraseRows } from "../../store/tenants/data/erase.ts";
import { DATA_TABLES } from "../../store/tenants/data/tables.ts";
import { Tenants } from "../../store/tenants/tenants.ts";
import type { Host } from "../../runs/host.ts";
import { removeFolder } from "./remove_folder.ts";

const SWEEP_EVERY_MS = 2000;
const RECLAIM_EVERY_MS = 60_000;
/** How long a request waits for cancelled runs to end. */
const CONVERSATION_WAIT_MS = 1000;
const TENANT_WAIT_MS = 10_000;

/** A tenant cannot be erased as things stand. */
export class EraseRefused extends Error {}

/** Asks until the answer is true, or the time is up. */
async function poll(ms: number, isDone: () => Promise<boolean>): Promise<boolean> {
  const deadline = performance.now() + ms;
  while (!await isDone()) {
    if (performance.now() > deadline) return false;
    await sleep(50);
  }
  return true;
}

/** Removes conversations and whole tenants for good, and gives the room back to the disk. */
export class Erasures {
  #deleted: DeletedConversations;
  #sweeping: PeriodicTask;
  #reclaiming: PeriodicTask;
  #isReclaimDue = true;

  constructor(private host: Host) {
    const { db, log } = host;
    this.#deleted = new DeletedConversations(db);
    this.#reclaiming = new PeriodicTask("reclaim", log, async () => {
      this.#isReclaimDue = await db.reclaim?.() === false;
    }).every(RECLAIM_EVERY_MS);
    this.#sweeping = new PeriodicTask("erasure", log, () => this.#sweep()).every(SWEEP_EVERY_MS);
  }

  /** False if there is no such conversation. The log of a run that is slow to end is erased when it has. */
  async deleteConversation(tenantId: number, id: number): Promise<boolean> {
    const conversation = { tenant_id: tenantId, conversation_id: id };
    if (!await this.#deleted.add(conversation)) return false;
    await poll(CONVERSATION_WAIT_MS, () => this.#finish(conversation));
    await this.#reclaiming.run();
    return true;
  }

  async #finish(conversation: DeletedConversation): Promise<boolean> {
    const { db, config, turns } = this.host;
    const paced = new DeletedConversations(turns.pace(db, conversation.tenant_id));
    await paced.eraseContents(conversation);
    const haveRunsEnded = await paced.eraseLogs(conversation);
    await tenantPads(db, config.home, conversation.tenant_id).open(sharedPadName(conversation.conversation_id)).clear();
    if (haveRunsEnded) await this.#deleted.remove(conversation);
    return haveRunsEnded;
  }

  async #sweep(): Promise<void> {
    for (const conversation of await this.#deleted.list()) {
      if (await this.#finish(conversation)) this.#isReclaimDue = true;
    }
    if (this.#isReclaimDue) await this.#reclaiming.run();
  }

  /** Removes all of a disabled tenant's data. Throws `EraseRefused`. If it is cut short, it can be done again. */
  async eraseTenant(id: number): Promise<void> {
    const { db, config: { home }, sandbox } = this.host;
    const tenants = new Tenants(db);
    const requireDisabled = async (): Promise<void> => {
      if (!(await tenants.get(id))?.disabled) throw new EraseRefused("disable the tenant before erasing it");
    };
    await requireDisabled();
    // The unary plus keeps SQLite on the small index of running requests.
    const running = "SELECT 1 FROM requests WHERE state = 'running' AND +tenant_id = ? LIMIT 1";
    if (!await poll(TENANT_WAIT_MS, async () => !await first(db, running, [id]))) {
      throw new EraseRefused("the tenant's runs are still ending; try again");
    }
    for (const table of DATA_TABLES) {
      await requireDisabled();
      await eraseRows(db, table, id);
    }
    await sandbox?.removeContainer(id);
    await removeFolder(padsFolder(home, id));
    await removeFolder(`${home}/workspaces/t${id}`);
    await tenants.noteErased(id);
    await this.#reclaiming.run();
  }

  async stop(): Promise<void> {
    await this.#sweeping.stop();
    await this.#reclaiming.stop();
  }
}
