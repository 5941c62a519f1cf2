import { within } from "../../base/async.ts";
import { BoundedMap } from "../../base/bounded_map.ts";
import { sha256 } from "../../base/sha256.ts";
import { epochSeconds } from "../../base/time.ts";
import { PeriodicTask } from "../../base/periodic_task.ts";
import type { Tenant } from "../../store/tenants/tenants.ts";
import { HttpError } from "./errors.ts";
import type { Services } from "../services.ts";

/** A tenant's `last_used_at` is written at once if it is this stale, and otherwise within a second. */
const STALE_SECONDS = 60;
/** A locked database must not hold up a request that only reads. */
const MARK_WAIT_MS = 50;

const unauthorized = (message: string): HttpError => new HttpError(401, message, {}, { "WWW-Authenticate": "Bearer" });

function bearerOf(request: Request): string {
  const token = /^Bearer +(\S.*)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  if (!token) throw unauthorized("missing bearer token; send Authorization: Bearer <token>");
  return token;
}

/** Answers 401 unless the request bears this token. Comparing digests takes the same time wherever they differ. */
export async function requireToken(request: Request, expected: string, name: string): Promise<void> {
  const [a, b] = await Promise.all([sha256(bearerOf(request)), sha256(expected)]);
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= a.charCodeAt(i) ^ b.charCodeAt(i);
  if (difference) throw unauthorized(`invalid ${name} token`);
}

/** Finds the tenant behind a request. Every request asks the database, so a disabled token stops working at once. */
export class TenantAuth {
  #seen = new Map<number, number>();
  #marking: PeriodicTask;
  /** Of tokens that have been accepted. A digest costs a trip to another thread, a tenth of a whole quick run. */
  #hashes = new BoundedMap<string, string>(10_000);

  constructor(private services: Pick<Services, "tenants" | "billing" | "log">) {
    this.#marking = new PeriodicTask("last_used", services.log, async () => {
      const seen = this.#seen;
      this.#seen = new Map();
      if (seen.size) await services.tenants.markUsed(seen);
    }).every(1000);
  }

  async identify(request: Request): Promise<Tenant> {
    const { tenants, billing } = this.services;
    const token = bearerOf(request);
    const hash = this.#hashes.get(token) ?? await sha256(token);
    const tenant = await tenants.withTokenHash(hash);
    if (!tenant || tenant.disabled) throw unauthorized("invalid or disabled token");
    this.#hashes.set(token, hash);
    if (billing) tenant.workspace_id = await billing.workspaceOf(tenant, token, hash);
    const now = epochSeconds();
    if (now > tenant.last_used_at) this.#seen.set(tenant.id, now);
    if (now > tenant.last_used_at + STALE_SECONDS) await within(MARK_WAIT_MS, this.#marking.run());
    return tenant;
  }

  async stop(): Promise<void> {
    await this.#marking.run();
    await this.#marking.stop();
  }
}
