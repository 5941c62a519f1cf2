// A private authority, and HTTPS on loopback under it.
import assert from "node:assert/strict";
import { succeeds, testNeeding } from "./needs.ts";
import type { World } from "./world.ts";

export const testWithOpenssl = testNeeding("openssl", succeeds("openssl", "version"));

/** Puts HTTPS before the server at `plain`. `authority` is the path of the certificate to trust. */
export async function behindTls(world: World, plain: string) {
  const make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1";
  const script = `${make} -keyout ca.key -out ca.pem -subj /CN=authority
    ${make} -keyout host.key -out host.pem -subj /CN=host -CA ca.pem -CAkey ca.key \
      -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE`;
  assert.ok((await new Deno.Command("sh", { args: ["-ec", script], cwd: world.root }).output()).success);
  const [cert, key] = ["pem", "key"].map((type) => Deno.readTextFileSync(`${world.root}/host.${type}`));
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, cert, key, onListen() {} },
    ({ url, body }) => fetch(plain + new URL(url).pathname, { method: "POST", body }),
  );
  world.defer(() => server.shutdown());
  return { url: `https://127.0.0.1:${server.addr.port}`, authority: `${world.root}/ca.pem` };
}
