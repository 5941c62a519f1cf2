import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { MB } from "../../src/base/text.ts";
import { isAllowed, isPublicAddress } from "../../src/integrations/web/address_guard.ts";
import { Cookies } from "../../src/integrations/web/cookies.ts";
import { readPage } from "../../src/integrations/web/page.ts";
import { pdf } from "../support/desk.ts";
import { obedient, PNG, resultsOf } from "../support/turn.ts";
import { World } from "../support/world.ts";

const read = (url: string, allowed = [new URL(url).host], signal = new AbortController().signal) =>
  readPage(url, allowed, signal);

/** Reads one response from a server of its own. */
async function readResponse(body: string | Uint8Array, headers: Record<string, string> = {}, status = 200) {
  await using world = new World();
  return await read(world.serve(() => new Response(body as BodyInit, { headers, status })));
}

Deno.test("only public unicast addresses pass", () => {
  const open = ["8.8.8.8", "172.32.0.1", "2606:4700::1", "::ffff:8.8.8.8"];
  const closed = [
    ...["127.0.0.2", "0.0.0.0", "10.0.0.1", "172.16.0.1", "192.168.0.1", "169.254.0.1", "100.64.0.1", "224.0.0.1"],
    ...["255.255.255.255", "198.18.0.1", "::", "::1", "fe80::1", "fd00::1", "ff02::1", "2001:db8::1"],
    ...["::ffff:127.0.0.1", "::7f00:1", "64:ff9b::7f00:1", "2002:7f00:1::"],
  ];
  assert.deepEqual([...open, ...closed].filter(isPublicAddress), open);
});

Deno.test("an exception covers its own host, and its own port if it names one", () => {
  const allowed = ["Wiki.test", "box.test:443", "::1"];
  const open = ["http://wiki.test:81", "https://box.test", "http://[::1]:9"];
  const closed = ["http://a.wiki.test", "http://box.test", "http://wiki.test@other.test"];
  assert.deepEqual([...open, ...closed].filter((url) => isAllowed(new URL(url), allowed)), open);
});

Deno.test("a private server is not reached under any spelling, nor by a redirect", async () => {
  await using world = new World();
  let hits = 0;
  const inner = world.serve(() => new Response(`hit ${++hits}`));
  const { port } = new URL(inner);
  for (const host of ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"]) {
    await assert.rejects(read(`http://${host}:${port}`, []), /not a public address.*ARBITER_FETCH_ALLOW/);
  }
  await assert.rejects(read(world.serve(() => Response.redirect(inner))), /ARBITER_FETCH_ALLOW/);
  await assert.rejects(
    read(world.serve(() => Response.redirect(`file://${world.home}/master_model`))),
    /must start with/,
  );
  assert.equal((await read(`http://localhost:${port}`)).text, "hit 1");
});

Deno.test("ten redirects are followed and no more", async () => {
  await using world = new World();
  const url = world.serve(({ url }) => {
    const left = Number(url.split("/").at(-1));
    return left ? new Response(null, { status: 302, headers: { location: `${left - 1}` } }) : new Response("end");
  });
  assert.equal((await read(`${url}/10`)).text, "end");
  await assert.rejects(read(`${url}/11`), /more than 10 redirects/);
});

Deno.test("HTML becomes text in its declared charset, with its links", async () => {
  const html = '<meta charset="iso-8859-1"><script>hidden()</script><h1>Café</h1><a href="/next">more &amp; more</a>';
  const { text } = await readResponse(Buffer.from(html, "latin1"), { "content-type": "text/html" });
  assert.match(text, /^Café\n+more & more \[http:\/\/127.0.0.1:\d+\/next\]$/);
  const deep = await readResponse(`top${"<div>".repeat(10_000)}`, { "content-type": "text/html" });
  assert.match(deep.text, /^top/);
});

Deno.test("compressed pages are read, and the size limit counts what they unpack to", async () => {
  assert.equal((await readResponse(brotliCompressSync("packed"), { "content-encoding": "br" })).text, "packed");
  const large = new Uint8Array(8 * MB + 1);
  await assert.rejects(readResponse(gzipSync(large), { "content-encoding": "gzip" }), /larger than 8 MiB/);
  await assert.rejects(readResponse(large), /larger than 8 MiB/);
  await assert.rejects(readResponse("not gzip", { "content-encoding": "gzip" }), /the download failed/);
});

Deno.test("a picture is attached; other binary data and a failing status are errors", async () => {
  assert.deepEqual((await readResponse(PNG)).image, { mediaType: "image/png", data: PNG.toBase64() });
  await assert.rejects(readResponse("%PDF-1.7"), /the PDF is damaged/);
  await assert.rejects(readResponse("gone", {}, 404), /HTTP 404/);
});

Deno.test("a page that breaks off is an error, and a cancel ends one that stalls", async () => {
  await using world = new World();
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const broken = assert.rejects(read(`http://127.0.0.1:${listener.addr.port}`), /the download failed/);
  const connection = await listener.accept();
  await connection.read(new Uint8Array(4096));
  await connection.write(Buffer.from("HTTP/1.1 200 OK\r\ncontent-length: 100\r\n\r\nhalf"));
  connection.close();
  await broken;

  const abort = new AbortController();
  const url = world.serve(() => {
    setTimeout(() => abort.abort(new Error("stop")), 20);
    return new Response(new ReadableStream({ start: (out) => out.enqueue(Buffer.from("half")) }));
  });
  await assert.rejects(read(url, undefined, abort.signal), /stop/);
});

Deno.test("/fetch reads five pages a round from a host in ARBITER_FETCH_ALLOW", async () => {
  await using world = new World(obedient);
  const url = world.serve(() => new Response("the page"));
  const results = await resultsOf(world, `/fetch ${url}\n`.repeat(6), {
    env: { ARBITER_FETCH_ALLOW: new URL(url).host },
  });
  assert.deepEqual(results.match(/^(the page|SKIPPED)/gm), [...Array(5).fill("the page"), "SKIPPED"]);
});

Deno.test("a PDF and a large page give their text, whatever type they claim", async () => {
  assert.equal((await readResponse(pdf("Annual report"), { "content-type": "text/html" })).text, "Annual report\n");
  const { text } = await readResponse(`${"<p>filler".repeat(10_000)}<a href=/end>last</a>`, {
    "content-type": "text/html",
  });
  assert.match(text, /^filler\n[^]*last \[http:\/\/127.0.0.1:\d+\/end\]$/);
});

Deno.test("redirects keep their cookies for one chain, and a raw Location is encoded once", async () => {
  await using world = new World();
  const url = world.serve((request) => {
    const { pathname } = new URL(request.url);
    if (pathname !== "/start") return new Response(`${pathname} ${request.headers.get("cookie")}`);
    const location = Buffer.from("/café%20x").toString("latin1");
    return new Response(null, { status: 302, headers: { location, "set-cookie": "a=1; HttpOnly" } });
  });
  assert.equal((await read(`${url}/start`)).text, "/caf%C3%A9%20x a=1");
  assert.equal((await read(`${url}/other`)).text, "/other null");
});

Deno.test("a cookie goes only where its attributes let it", () => {
  const cookies = new Cookies();
  cookies.take(new URL("https://www.site.test/login"), [
    ...["host=1", "wide=1; Domain=.site.test", "safe=1; Secure", "deep=1; Path=/app"],
    ...["foreign=1; Domain=other.test", "suffix=1; Domain=test", "gone=1", "gone=; Max-Age=0"],
  ]);
  const urls = [
    "https://www.site.test/app/x",
    "http://www.site.test/apple",
    "https://cdn.site.test/",
    "https://other.test/",
  ];
  assert.deepEqual(urls.map((url) => cookies.for(new URL(url))), [
    "host=1; wide=1; safe=1; deep=1",
    "host=1; wide=1",
    "wide=1",
    "",
  ]);
});
