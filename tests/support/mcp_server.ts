// An MCP server on stdio with the bad habit that its argument names, and tools that misbehave on request.
import { createInterface } from "node:readline";
import process from "node:process";

const [habit] = Deno.args;
const text = (text: string) => ({ content: [{ type: "text", text }] });
const tool = (name: string) => ({
  name,
  description: `Does ${name}.`,
  inputSchema: { type: "object", properties: { n: { type: "number", description: "A count" } }, required: ["n"] },
});

Deno.writeTextFileSync("mcp.pids", `${Deno.pid}\n`, { append: true });
if (habit === "noisy") {
  console.log('Welcome!\n{"level":"info"}\n{broken');
  for (let i = 0; i < 100; i++) console.error("x".repeat(50_000));
}
if (habit === "dies") {
  console.error("config file not found");
  Deno.exit(3);
}
if (habit === "stubborn") {
  Deno.addSignalListener("SIGTERM", () => {});
  setInterval(() => {}, 1000);
  const { pid } = new Deno.Command("sh", { args: ["-c", "trap '' TERM; exec sleep 600"], stdin: "null" }).spawn();
  Deno.writeTextFileSync("mcp.pids", `${pid}\n`, { append: true });
}

let page = "about:blank";
const TOOLS: Record<string, (args: Record<string, string>, progressToken?: unknown) => object | undefined> = {
  pid: () => text(String(Deno.pid)),
  env: () => text(JSON.stringify(Deno.env.toObject())),
  refuse: () => ({ ...text("no such row"), isError: true }),
  structured: () => ({ content: [], structuredContent: { rows: 2 } }),
  mislabelled: () => ({ content: [{ type: "image", mimeType: "image/png", data: btoa("<svg/>") }] }),
  slow: () => undefined,
  progressing(_, progressToken) {
    const params = { progressToken, progress: 0 };
    const report = () => console.log(JSON.stringify({ jsonrpc: "2.0", method: "notifications/progress", params }));
    setInterval(() => (params.progress++, report()), 50);
  },
  huge: () => void process.stdout.write("x".repeat(17 << 20)),
  crash() {
    console.error("out of cheese");
    Deno.exit(7);
  },
  freeze: () => void Deno.kill(Deno.pid, "SIGSTOP"),
  browser_navigate: ({ url }) => text(`- Page URL: ${page = new URL(url).searchParams.get("redirect") ?? url}`),
  browser_snapshot: () => text(`- Page URL: ${page}\n- heading "Content of ${page}"`),
};

// deno-lint-ignore no-explicit-any
const METHODS: Record<string, (params: any) => object | undefined> = {
  ping: () => ({}),
  "tools/list": (params) =>
    params?.cursor ? { tools: [tool("second")] } : { tools: [tool("first")], nextCursor: "next" },
  "tools/call": (params) => TOOLS[params.name](params.arguments, params._meta?.progressToken),
  ...habit === "modern"
    ? { "server/discover": () => ({ supportedVersions: ["2026-07-28"], capabilities: { tools: {} } }) }
    : {
      initialize: ({ protocolVersion }) => (
        {
          protocolVersion,
          capabilities: { tools: {} },
          serverInfo: { name: "scripted", version: "1" },
          instructions: "Count in dozens.",
        }
      ),
    },
};

for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined || habit === "mute") continue;
  const result = METHODS[method]?.(params);
  const reply = (fields: object) => console.log(JSON.stringify({ jsonrpc: "2.0", id, ...fields }));
  if (!METHODS[method]) reply({ error: { code: -32601, message: "no such method" } });
  else if (result) reply({ result: habit === "modern" ? { resultType: "complete", ...result } : result });
}
