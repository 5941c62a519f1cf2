import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../../base/errors.ts";
import type { Api } from "../api/client.ts";
import { allAgents } from "../api/lists.ts";
import type { Agent } from "../api/types.ts";
import { Loaded, Problem, useAction, useLoad } from "../ui/load.tsx";
import { Badge, type Column, Confirm, Field, Form, Page, Table } from "../ui/parts.tsx";
import { go, href, type Route } from "../ui/route.ts";

const BLANK: Agent = { id: "", name: "", role: "", model: "", goal: "" };

function parseFields(text: string): object {
  try {
    const value = JSON.parse(text.trim() || "{}");
    if (value?.constructor !== Object) throw new Error("they must stand between { and }");
    return value;
  } catch (error) {
    throw new Error(`The other fields are not a JSON object: ${messageOf(error)}`);
  }
}

/** Leaves out what the API derives, or an advisor that was removed here would come back through `advisor_model`. */
function asWritten(fields: Record<string, unknown>): object {
  const { default_max_tokens, ...written } = fields;
  if (default_max_tokens) delete written.max_tokens;
  const advisor = written.advisor as string | { model?: string } | undefined;
  if ((typeof advisor === "string" ? advisor : advisor?.model) === written.advisor_model) delete written.advisor_model;
  return written;
}

function Editor({ agent, saved }: { agent: Agent; saved?(): void }): VNode {
  const { id, name, role, model, goal, builtin, created_at: _created, updated_at: _updated, ...rest } = agent;
  const { run, error } = useAction();
  const [isSaved, setSaved] = useState(false);
  const isStored = id && !builtin;
  const save = async (api: Api, { more, ...fields }: Record<string, string>): Promise<void> => {
    setSaved(false);
    const definition = { ...parseFields(more), ...fields };
    await (isStored ? api.send("PATCH", `agents/${id}`, definition) : api.send("POST", "agents", definition));
    setSaved(true);
    if (saved) saved();
    else go(`agents/${fields.id}`);
  };
  const remove = (): unknown => run((api) => api.send("DELETE", `agents/${id}`).then(() => go("agents")));
  return (
    <Form class="card padded editor" submit={(fields) => run((api) => save(api, fields))}>
      {builtin && (
        <p class="notice">
          {id === "index"
            ? "index is built in, and cannot be changed."
            : "This agent is built in. Saving makes your own copy."}
        </p>
      )}
      <fieldset disabled={id === "index"} onInput={() => setSaved(false)}>
        <Field label="Id">
          <input name="id" required readOnly={!!id} defaultValue={id} />
        </Field>
        <Field label="Name">
          <input name="name" defaultValue={name} />
        </Field>
        <Field label="Model">
          <input name="model" placeholder="The server's default" defaultValue={model} />
        </Field>
        <Field label="Role">
          <textarea name="role" defaultValue={role} />
        </Field>
        <Field label="Goal">
          <textarea name="goal" defaultValue={goal} />
        </Field>
        <Field label="Other fields, as JSON">
          <textarea
            name="more"
            class="code"
            spellcheck={false}
            defaultValue={JSON.stringify(asWritten(rest), null, 2)}
          />
        </Field>
        <div class="tools">
          <button type="submit" class="primary">Save</button>
          {isStored && <Confirm label="Delete" question="Delete it for good?" act={remove} />}
          <span role="status">{isSaved && "Saved."}</span>
        </div>
      </fieldset>
      <Problem text={error} />
    </Form>
  );
}

function AgentPage({ id }: { id: string }): VNode {
  const load = useLoad((api) => api.get<Agent>(`agents/${id}`));
  return (
    <Page title={id} tools={<a class="button" href={href("chat", { agent: id })}>Talk to it</a>}>
      <Loaded load={load}>{(agent) => <Editor agent={agent} saved={load.reload} />}</Loaded>
    </Page>
  );
}

const COLUMNS: Column<Agent>[] = [
  { title: "Agent", cell: ({ id }) => <a href={href(`agents/${id}`)}>{id}</a> },
  { title: "Role", class: "wide clipped", cell: ({ role, goal }) => role || goal },
  { title: "Model", class: "extra", cell: ({ model }) => model || "default" },
  { title: "Source", cell: ({ builtin }) => <Badge state={builtin ? "built in" : "yours"} /> },
];

function AgentList(): VNode {
  return (
    <Page title="Agents" tools={<a class="button" href={href("agents", { new: 1 })}>New agent</a>}>
      <Loaded load={useLoad(allAgents)} empty="There are no agents.">
        {(agents) => <Table label="List of agents" rows={agents} keyOf={({ id }) => id} columns={COLUMNS} />}
      </Loaded>
    </Page>
  );
}

export function Agents({ id, query }: Route): VNode {
  if (id) return <AgentPage id={id} />;
  return query.new
    ? (
      <Page title="New agent">
        <Editor agent={BLANK} />
      </Page>
    )
    : <AgentList />;
}
