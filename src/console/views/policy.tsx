import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Loaded, Problem, useAction, useLoad } from "../ui/load.tsx";
import { Field, Form } from "../ui/parts.tsx";

type Policy = Record<string, string[] | number | undefined>;

const LISTS = { models: "Models", mcp_servers: "MCP servers", a2a_agents: "Remote agents" };
const NUMBERS = {
  max_concurrent: "Runs at one time",
  rate_per_min: "Runs a minute",
  tokens_per_day: "Tokens a day",
  max_storage_bytes: "Bytes of storage",
};
/** Stands for the empty list, since a blank field means that there is no list. */
const NONE = "(none)";

function shown(value: Policy[string]): string {
  return Array.isArray(value) ? value.join(", ") || NONE : `${value ?? ""}`;
}

function parsed(name: string, text: string): Policy[string] {
  if (!text) return undefined;
  if (name in NUMBERS) return Number(text);
  return text === NONE ? [] : text.split(",").map((item) => item.trim()).filter(Boolean);
}

export function PolicyForm({ tenantId }: { tenantId: string }): VNode {
  const path = `admin/tenants/${tenantId}/policy`;
  const load = useLoad((api) => api.get<Policy>(path));
  const { run, error } = useAction();
  const [isSaved, setSaved] = useState(false);
  const save = (fields: Record<string, string>): unknown =>
    run(async (api) => {
      const changes = Object.entries(fields).map(([name, text]) => [name, parsed(name, text.trim())]);
      await api.send("PUT", path, { ...load.data, ...Object.fromEntries(changes) });
      setSaved(true);
    });
  return (
    <Loaded load={load}>
      {(policy) => (
        <Form class="card padded editor" submit={save}>
          <p class="muted">
            A blank field leaves the server's setting. A list reads <code>claude-haiku-*, ollama/*</code>, or{" "}
            <code>{NONE}</code> to allow nothing.
          </p>
          <fieldset onInput={() => setSaved(false)}>
            {Object.entries({ ...LISTS, ...NUMBERS }).map(([name, label]) => (
              <Field key={name} label={label}>
                {name in LISTS
                  ? <input name={name} defaultValue={shown(policy[name])} />
                  : <input name={name} type="number" min={0} step="any" defaultValue={shown(policy[name])} />}
              </Field>
            ))}
            <div class="tools">
              <button type="submit" class="primary">Save policy</button>
              <span role="status">{isSaved && "Saved."}</span>
            </div>
          </fieldset>
          <Problem text={error} />
        </Form>
      )}
    </Loaded>
  );
}
