import assert from "node:assert/strict";
import { connectionReason } from "../../src/base/errors.ts";

Deno.test("a connection's failure is told by its cause, and never with the request's address", () => {
  const sending = "error sending request for url (https://host/path?key=secret)";
  const cases = [
    [`${sending}: client error (Connect): tcp connect error: Connection refused (os error 111)`, "connection refused"],
    [`${sending}: client error (Connect): invalid peer certificate: Expired`, "invalid peer certificate: Expired"],
    [`${sending}: closed early`, "error sending request for url (…): closed early"],
  ];
  for (const [message, reason] of cases) {
    assert.equal(connectionReason(new TypeError("fetch failed", { cause: new Error(message) })), reason);
  }
});
