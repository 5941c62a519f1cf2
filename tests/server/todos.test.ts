import assert from "node:assert/strict";
import { insertRows } from "../../src/store/sql/sql.ts";
import { MAX_OPEN_TODOS, type Todo } from "../../src/store/tasks/todos.ts";
import { boot, type Client } from "../support/api.ts";

const add = async (client: Client, subject: string, fields = {}): Promise<Todo> =>
  (await client.post("/v1/todos", { subject, ...fields })).body.todo;

Deno.test("a todo has its defaults, and completed_at follows its status", async () => {
  await using api = await boot();
  const { acme } = api;
  const { status, body: { todo } } = await acme.post("/v1/todos", { subject: "renew" });
  const { id, created_at } = todo;
  assert.deepEqual([status, todo], [201, {
    ...{ id, conversation_id: 0, agent_id: "index", subject: "renew", description: "", status: "pending" },
    ...{ position: 1, created_at, updated_at: created_at, completed_at: 0 },
  }]);
  const path = `/v1/todos/${id}`;
  const patch = async (body: object) => (await acme.patch(path, body)).body.todo;
  assert.deepEqual(await patch({}), todo);
  assert.ok((await patch({ status: "completed" })).completed_at >= created_at);
  await api.server.services.db.run("UPDATE todos SET completed_at = 5");
  assert.equal((await patch({ description: "soon" })).completed_at, 5);
  assert.equal((await patch({ status: "completed" })).completed_at, 5);
  const reopened = await patch({ status: "in_progress", description: "", position: 0 });
  assert.deepEqual([reopened.completed_at, reopened.description, reopened.position], [0, "", 0]);
  assert.ok((await add(acme, "dropped", { status: "canceled" })).completed_at > 0);

  const rival = await api.server.tenant("rival");
  for (const call of [rival.get(path), rival.patch(path, { subject: "x" }), rival.delete(path)]) {
    assert.deepEqual((await call).body, { error: "todo not found" });
  }
  assert.deepEqual((await acme.get(path)).body, { todo: reopened });
  assert.deepEqual([(await acme.delete(path)).body, (await acme.get(path)).status], [{ deleted: true }, 404]);
});

Deno.test("todos are listed by status and position, filtered and paged", async () => {
  await using api = await boot();
  const { acme } = api;
  for (const title of ["one", "two"]) await acme.post("/v1/conversations", { title });
  await add(acme, "done", { status: "completed" });
  const first = await add(acme, "first");
  await add(acme, "second", { agent_id: "writer" });
  await add(acme, "busy", { status: "in_progress", conversation_id: 1 });
  await add(acme, "dropped", { status: "canceled", conversation_id: 2 });
  await acme.patch(`/v1/todos/${first.id}`, { position: 9 });
  for (
    const [query, subjects] of Object.entries({
      "": "busy1 second2 first9 done1 dropped1",
      "conversation_id=0&limit=2&offset=3": "done1 dropped1",
      "conversation_id=1": "busy1 second2 first9 done1",
      "conversation_id=tenant": "second2 first9 done1",
      "conversation_id=unscoped&status=completed": "done1",
      "conversation_id=-1&agent_id=index": "first9 done1",
    })
  ) {
    const { todos } = (await acme.get(`/v1/todos?${query}`)).body;
    assert.equal(todos.map((todo: Todo) => todo.subject + todo.position).join(" "), subjects, query);
  }
  const together = await Promise.all([1, 2, 3].map(() => add(acme, "next")));
  assert.deepEqual(together.map(({ position }) => position).sort(), [10, 11, 12]);
});

Deno.test("the items of a batch apply each on its own", async () => {
  await using api = await boot();
  const { acme } = api;
  const { id } = await add(acme, "a");
  const items = [{ id, status: "later" }, { id, subject: "b" }, { id: 999 }, { subject: "c" }, null];
  for (const body of [items, { todos: items }]) {
    assert.deepEqual((await acme.patch("/v1/todos", body)).body, {
      ok: 1,
      errors: 4,
      results: [
        { id, ok: false, error: "status must be one of in_progress, pending, completed, canceled" },
        { id, ok: true, todo: { ...(await acme.get(`/v1/todos/${id}`)).body.todo, subject: "b" } },
        { id: 999, ok: false, error: "todo not found" },
        { ok: false, error: "id is required" },
        { ok: false, error: "the item must be an object" },
      ],
    });
  }
  assert.equal((await acme.patch("/v1/todos", [])).text, '{"results":[]}');
});

Deno.test("bad todos are refused by name, and so is one past the limit", async () => {
  await using api = await boot();
  const { acme } = api;
  for (
    const [call, error] of [
      [acme.post("/v1/todos", { subject: " " }), "subject must not be empty"],
      [acme.post("/v1/todos", { subject: "x".repeat(1001) }), "subject must be at most 1000 characters"],
      [acme.post("/v1/todos", { subject: "x", status: "open" }), "status must be one of"],
      [acme.get("/v1/todos?conversation_id=all"), "conversation_id must be"],
      [acme.patch("/v1/todos/1", { position: 1.5 }), "position must be a whole number"],
      [acme.patch("/v1/todos", Array(501).fill({ id: 1 })), "todos must be at most 500 items"],
      [acme.patch("/v1/todos", {}), "todos is required"],
    ] as const
  ) {
    const { status, body } = await call;
    assert.deepEqual([status, body.error.slice(0, error.length)], [400, error]);
  }
  const columns = "tenant_id, conversation_id, agent_id, status, position, created_at, updated_at, completed_at";
  const rows = Array(MAX_OPEN_TODOS).fill([acme.id, 0, "index", "pending", 1, 1, 1, 0, "x", ""]);
  await api.server.services.db.transaction((tx) => insertRows(tx, `todos (${columns}, subject, description)`, rows));
  assert.equal((await acme.post("/v1/todos", { subject: "one more" })).status, 413);
  await acme.patch("/v1/todos/1", { status: "completed" });
  assert.equal((await acme.post("/v1/todos", { subject: "one more" })).status, 201);
});
