// A network between a server and its PostgreSQL that can fail in the ways that real ones do.
import { fromUtf8 } from "../../src/base/text.ts";
import type { World } from "./world.ts";

/** Splits what PostgreSQL sends into its messages: a type, a length that counts itself, and a body. */
async function* messagesOf(stream: ReadableStream<Uint8Array>) {
  let held = new Uint8Array();
  for await (const chunk of stream) {
    held = new Uint8Array([...held, ...chunk]);
    for (let end; held.length >= 5 && held.length >= (end = 1 + new DataView(held.buffer).getUint32(1));) {
      yield held.slice(0, end);
      held = held.slice(end);
    }
  }
}

export function startRelay(world: World, target: string) {
  const { hostname, port } = new URL(target);
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const open = new Set<Deno.Conn>();
  const close = (...conns: Deno.Conn[]) => {
    for (const conn of conns) {
      try {
        if (open.delete(conn)) conn.close();
      } catch { /* Its stream has closed it. */ }
    }
  };
  const relay = {
    url: Object.assign(new URL(target), { host: `127.0.0.1:${listener.addr.port}` }).href,
    /** Connections stay open, and whatever is sent on them is lost. */
    isSilent: false,
    dropsNotifications: false,
    notificationsDropped: 0,
    /** Once: a transaction that sends matching text commits, and its connection breaks in place of the answer. */
    loseCommitOf: undefined as RegExp | undefined,
    /** Breaks every connection. */
    cut: () => close(...open),
  };

  async function carry(client: Deno.TcpConn) {
    open.add(client);
    const server = await Deno.connect({ hostname, port: Number(port) });
    open.add(server);
    for (const conn of [client, server]) conn.setNoDelay(true);
    let isDoomed = false;
    const up = async (out = server.writable.getWriter()) => {
      for await (const chunk of client.readable) {
        if (relay.loseCommitOf?.test(fromUtf8(chunk))) [isDoomed, relay.loseCommitOf] = [true, undefined];
        if (!relay.isSilent) await out.write(chunk);
      }
    };
    const down = async (out = client.writable.getWriter()) => {
      for await (const message of messagesOf(server.readable)) {
        const type = String.fromCharCode(message[0]);
        if (isDoomed && type === "C" && fromUtf8(message).includes("COMMIT")) return;
        if (type === "A" && relay.dropsNotifications) relay.notificationsDropped++;
        else if (!relay.isSilent) await out.write(message);
      }
    };
    await Promise.race([up(), down()]).finally(() => close(client, server));
  }

  (async () => {
    for await (const client of listener) carry(client).catch(() => close(client));
  })().catch(() => {});
  world.defer(() => (listener.close(), relay.cut()));
  return relay;
}
