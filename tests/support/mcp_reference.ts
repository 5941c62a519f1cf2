// The protocol's reference server. Over HTTP it would listen on every interface, so it is moved to a loopback port.
import { Server } from "node:http";
import type { AddressInfo } from "node:net";

const { listen } = Server.prototype;
Server.prototype.listen = function (this: Server) {
  this.once("listening", () => console.log(`http://127.0.0.1:${(this.address() as AddressInfo).port}/mcp`));
  return listen.call(this, { host: "127.0.0.1", port: 0 });
};
await import("@modelcontextprotocol/server-everything/dist/index.js");
