import { stripControls } from "../base/controls.ts";
import { UserError } from "../base/errors.ts";
import type { Streams } from "../base/output.ts";
import { oneLine } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { check } from "../config/validate.ts";
import { openDatabase } from "../store/open.ts";
import { MAX_TENANT_NAME_CHARS, type Tenant, Tenants } from "../store/tenants/tenants.ts";

/** A name may have come over HTTP. */
const shown = (name: string): string => oneLine(stripControls(name));

function tokenLines(token: string): string[] {
  return ["", `  ${token}`, "", "Save this token now: only its hash is stored, so it cannot be shown again."];
}

async function add(tenants: Tenants, name: string): Promise<string[]> {
  if ([...name].length > MAX_TENANT_NAME_CHARS) {
    throw new UserError(`a tenant's name must be at most ${MAX_TENANT_NAME_CHARS} characters`);
  }
  const { id, token } = await tenants.create(name);
  return [
    `Created tenant #${id} (${shown(name)})`,
    ...tokenLines(token),
    "With the token in $TOKEN and `arbiter --api` running, try:",
    "",
    `  curl -N http://127.0.0.1:8080/v1/orchestrate -H "Authorization: Bearer $TOKEN" -d '{"message":"Hello"}'`,
  ];
}

async function list(tenants: Tenants): Promise<string[]> {
  const row = (id: string, name: string, status: string, used: string): string =>
    id.padEnd(4) + " " + name + " ".repeat(20 - [...name].length) + status.padEnd(12) + used;
  const rows = (await tenants.list()).map(({ id, name, disabled, last_used_at }) => {
    const chars = [...shown(name)];
    const used = last_used_at
      ? `${new Date(last_used_at * 1000).toISOString().slice(0, 16).replace("T", " ")} UTC`
      : "never";
    return row(
      `${id}`,
      chars.length > 19 ? `${chars.slice(0, 16).join("")}...` : chars.join(""),
      disabled ? "disabled" : "active",
      used,
    );
  });
  if (!rows.length) return ["No tenants configured.", "Create one with: arbiter --add-tenant <name>"];
  return [row("ID", "Name", "Status", "Last used"), "-".repeat(60), ...rows];
}

/** All digits is an id; anything else is an exact name, which must be one tenant's alone. */
async function match(tenants: Tenants, given: string): Promise<Tenant | undefined> {
  const matches = (await tenants.list()).filter(({ id, name }) =>
    /^\d+$/.test(given) ? id === Number(given) : name === given
  );
  if (matches.length <= 1) return matches[0];
  throw new UserError(
    `several tenants are named '${given}'; give one of their ids: ${matches.map(({ id }) => id).join(", ")}`,
  );
}

/** Shows the policy, after replacing it if `json` is given. */
async function policy(tenants: Tenants, tenant: Tenant, json?: string): Promise<string[]> {
  if (json === undefined) return [JSON.stringify(tenant.policy, null, 2)];
  // A shell variable that is not set must not lift every limit.
  if (!json.trim()) throw new UserError("the policy is blank; to clear it, give '{}'");
  const { policySchema } = await import("../store/tenants/policy.ts");
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    throw new UserError(`the policy is not valid JSON; quote it for the shell, as in '{"max_concurrent":4}'`);
  }
  const checked = check(policySchema, value, "the policy");
  if (!checked.ok) throw new UserError(checked.message);
  await tenants.setPolicy(tenant.id, checked.value);
  return [JSON.stringify(checked.value, null, 2)];
}

type Command = "add-tenant" | "list-tenants" | "disable-tenant" | "enable-tenant" | "rotate-token" | "tenant-policy";

async function perform(
  tenants: Tenants,
  command: Command,
  operand: string,
  json?: string,
): Promise<string[] | undefined> {
  if (command === "add-tenant") return add(tenants, operand);
  if (command === "list-tenants") return list(tenants);
  const tenant = await match(tenants, operand);
  if (!tenant) return undefined;
  if (command === "tenant-policy") return policy(tenants, tenant, json);
  if (command === "rotate-token") {
    const { token } = (await tenants.rotateToken(tenant.id))!;
    return [
      `New token for tenant #${tenant.id} (${shown(tenant.name)}); the old one no longer works`,
      ...tokenLines(token),
    ];
  }
  await tenants.setDisabled(tenant.id, command === "disable-tenant");
  return [`${command === "disable-tenant" ? "Disabled" : "Enabled"} tenant '${shown(operand)}'.`];
}

/** The tenant commands. They work on the database itself, whether or not a server is running. */
export async function tenantCommand(
  command: Command,
  operand: string,
  config: Config,
  streams: Streams,
  policyJson?: string,
): Promise<number> {
  const db = await openDatabase(config);
  try {
    const lines = await perform(new Tenants(db), command, operand, policyJson);
    if (lines) streams.stdout.line(lines.join("\n"));
    else streams.stderr.line(`No tenant matched '${shown(operand)}'.`);
    return lines ? 0 : 1;
  } finally {
    await db.close();
  }
}
