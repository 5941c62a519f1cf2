import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Tenant } from "../api/types.ts";
import { moment } from "../ui/format.ts";
import { Loaded, Problem, useAction, useLoad } from "../ui/load.tsx";
import { Badge, type Column, Confirm, Form, Page, Table } from "../ui/parts.tsx";
import { href, type Route } from "../ui/route.ts";
import { PolicyForm } from "./policy.tsx";
import { UsageReport } from "./usage.tsx";

type Issued = Tenant & { token: string };

const Status = ({ disabled }: Tenant): VNode => <Badge state={disabled ? "disabled" : "active"} />;

function Token({ issued }: { issued?: Issued }): VNode | null {
  if (!issued) return null;
  return (
    <p class="notice good" role="status">
      <span>
        The token of {issued.name} is shown only now: <code class="token">{issued.token}</code>
      </span>
    </p>
  );
}

function TenantPage(route: Route): VNode {
  const path = `admin/tenants/${route.id}`;
  const load = useLoad((api) => api.get<Tenant>(path));
  const { run, error } = useAction();
  const [issued, setIssued] = useState<Issued>();
  const setDisabled = (disabled: boolean): unknown =>
    run((api) => api.send("PATCH", path, { disabled }).then(load.reload));
  const rotate = (): unknown => run(async (api) => setIssued(await api.send<Issued>("POST", `${path}/rotate-token`)));
  const tools = load.data && (
    <>
      <Status {...load.data} />
      {load.data.disabled
        ? <button type="button" onClick={() => setDisabled(false)}>Enable</button>
        : <Confirm label="Disable" question="Disable, and cancel its runs?" act={() => setDisabled(true)} />}
      <Confirm label="Rotate token" question="Replace the token, and cancel its runs?" act={rotate} />
    </>
  );
  return (
    <Page title={load.data?.name ?? "Tenant"} tools={tools}>
      <Problem text={error} />
      <Token issued={issued} />
      <Loaded load={load}>
        {() => (
          <>
            <h2>Policy</h2>
            <PolicyForm tenantId={route.id} />
            <h2>Usage</h2>
            <UsageReport route={route} path="admin/usage" groups={["agent", "model"]} tenantId={route.id} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

const COLUMNS: Column<Tenant>[] = [
  { title: "Id", class: "number", cell: ({ id }) => id },
  { title: "Name", class: "wide clipped", cell: ({ id, name }) => <a href={href(`tenants/${id}`)}>{name}</a> },
  { title: "Status", cell: Status },
  { title: "Created", class: "extra", cell: (row) => moment(row.created_at) },
  { title: "Last used", class: "extra", cell: (row) => moment(row.last_used_at) },
];

function TenantList(): VNode {
  const load = useLoad((api) => api.list<Tenant>("admin/tenants", "tenants"));
  const { run, error } = useAction();
  const [issued, setIssued] = useState<Issued>();
  const create = (fields: object, form: HTMLFormElement): unknown =>
    run(async (api) => {
      setIssued(await api.send<Issued>("POST", "admin/tenants", fields));
      form.reset();
      load.reload();
    });
  const tools = (
    <Form class="tools" submit={create}>
      <input name="name" required aria-label="Name of a new tenant" placeholder="Name" autocomplete="off" />
      <button type="submit">Add tenant</button>
    </Form>
  );
  return (
    <Page title="Tenants" tools={tools}>
      <Problem text={error} />
      <Token issued={issued} />
      <Loaded load={load} empty="No tenants yet. Add one to get its token.">
        {(tenants) => <Table label="List of tenants" rows={tenants} keyOf={({ id }) => id} columns={COLUMNS} />}
      </Loaded>
    </Page>
  );
}

export const Tenants = (route: Route): VNode => route.id ? <TenantPage {...route} /> : <TenantList />;
