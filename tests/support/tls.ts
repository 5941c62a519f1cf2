// A private authority, and HTTPS on loopback under it.
import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, connect } from "node:net";
import { pipeline } from "node:stream";
import { createServer } from "node:tls";
import { succeeds, testNeeding } from "./needs.ts";
import type { World } from "./world.ts";

export const testWithOpenssl = testNeeding("openssl", succeeds("openssl", "version"));

/**
 * Puts HTTPS before the server at `plain`. `authority` is the path of the certificate to trust. With `requestCert`, a
 * client must show one of that authority's, such as `cert` with `key`.
 */
export async function behindTls(world: World, plain: string, { requestCert = false } = {}) {
  const make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1";
  const script = `${make} -keyout ca.key -out ca.pem -subj /CN=authority
    ${make} -keyout host.key -out host.pem -subj /CN=host -CA ca.pem -CAkey ca.key \
      -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE`;
  assert.ok((await new Deno.Command("sh", { args: ["-ec", script], cwd: world.root }).output()).success);
  const paths = ["ca.pem", "host.pem", "host.key"].map((name) => `${world.root}/${name}`);
  const [ca, cert, key] = paths.map((path) => Deno.readTextFileSync(path));
  const server = createServer({ ca, cert, key, requestCert }, (socket) => {
    const inner = connect(Number(new URL(plain).port), "127.0.0.1");
    pipeline(socket, inner, socket, () => {});
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  world.defer(() => server.close());
  const { port } = server.address() as AddressInfo;
  return { url: `https://127.0.0.1:${port}`, authority: paths[0], cert: paths[1], key: paths[2] };
}
