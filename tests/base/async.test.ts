import assert from "node:assert/strict";
import { abortable, KeyedQueue, lazy, sleep, within } from "../../src/base/async.ts";
import { BoundedMap } from "../../src/base/bounded_map.ts";
import { Output } from "../../src/base/output.ts";
import { fromUtf8 } from "../../src/base/text.ts";

const never = new Promise<never>(() => {});
const outputTo = (write: (bytes: Uint8Array) => Promise<number>) => new Output({ write, isTerminal: () => false });

Deno.test("waits end with the signal's reason, or with their limit", async () => {
  const signal = AbortSignal.abort(new Error("stop"));
  await assert.rejects(sleep(1e12, signal), /stop/);
  await assert.rejects(abortable(never, signal), /stop/);
  assert.equal(await within(1, never), undefined);
  assert.equal(await within(1e12, sleep(5).then(() => "in time")), "in time");
});

Deno.test("a lazy value is kept, and its failure is not", async () => {
  let loads = 0;
  const value = lazy(() => ++loads === 1 ? Promise.reject(new Error("once")) : Promise.resolve(loads));
  await assert.rejects(value(), /once/);
  assert.deepEqual([await value(), await value()], [2, 2]);
});

Deno.test("a key's tasks run in order, past a failure, and hold up no other key", async () => {
  const queue = new KeyedQueue<string>();
  const order: string[] = [];
  const gate = Promise.withResolvers<void>();
  const first = assert.rejects(queue.run("a", () => gate.promise));
  const second = queue.run("a", () => Promise.resolve(order.push("a")));
  await queue.run("b", () => Promise.resolve(order.push("b")));
  gate.reject(new Error("failed"));
  await Promise.all([first, second]);
  assert.deepEqual(order, ["b", "a"]);
});

Deno.test("a full map forgets the entry that was written longest ago", () => {
  const map = new BoundedMap<string, number>(2).set("a", 1).set("b", 2).set("a", 3).set("c", 4);
  assert.deepEqual([...map], [["a", 3], ["c", 4]]);
});

Deno.test("output writes every byte through short writes and a full pipe", async () => {
  const written: number[] = [];
  let calls = 0;
  const output = outputTo((bytes) => {
    if (++calls === 2) return Promise.reject(new Deno.errors.WouldBlock());
    written.push(bytes[0]);
    return Promise.resolve(1);
  });
  output.write("é");
  output.line("🙂");
  await output.flush();
  assert.equal(fromUtf8(Uint8Array.from(written)), "é🙂\n");
});

Deno.test("output gives up on a reader that has left, and on a stuck one when told to", async () => {
  const closed = outputTo(() => Promise.reject(new Deno.errors.BrokenPipe()));
  const stuck = outputTo(() => never);
  for (const output of [closed, stuck]) {
    output.line("lost");
    await output.flushOrDrop(5);
    await output.flush();
    assert.ok(output.readerLeft);
  }
});
