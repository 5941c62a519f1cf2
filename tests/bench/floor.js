// What the benchmarks compare against: the same two jobs in bare Deno, with no agents, auth, storage or tools.
const [mode, ...rest] = Deno.args;
const encoder = new TextEncoder();

/** Calls `onText` with the text of each network read, and returns the whole reply. */
async function chat(message, onText) {
  const body = JSON.stringify({ model: "index", messages: [{ role: "user", content: message }] });
  const response = await fetch(`${Deno.env.get("OLLAMA_HOST")}/api/chat`, { method: "POST", body });
  const decoder = new TextDecoder();
  let [unread, reply] = ["", ""];
  for await (const bytes of response.body) {
    unread += decoder.decode(bytes, { stream: true });
    const end = unread.lastIndexOf("\n");
    if (end < 0) continue;
    const text = unread.slice(0, end).split("\n").reduce(
      (sum, line) => sum + (JSON.parse(line).message?.content ?? ""),
      "",
    );
    unread = unread.slice(end + 1);
    reply += text;
    onText?.(text);
  }
  return reply;
}

async function answer(request) {
  const { message } = await request.json();
  if (!message) return Response.json({});
  const events = new ReadableStream({
    async start(out) {
      const send = (name, data) => out.enqueue(encoder.encode(`event: ${name}\ndata: ${JSON.stringify(data)}\n\n`));
      send("done", { ok: true, content: await chat(message, (delta) => send("text", { delta })) });
      out.close();
    },
  });
  return new Response(events, { headers: { "content-type": "text/event-stream" } });
}

if (mode === "--send") console.log(await chat(rest.at(-1)));
else {Deno.serve({
    hostname: "127.0.0.1",
    port: 0,
    tcpBacklog: 4096,
    onListen: ({ port }) => console.log(`http://127.0.0.1:${port}`),
  }, answer);}
