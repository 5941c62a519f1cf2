/** The SSE body of a finished run of about this many events: five a round, with one model call and one command. */
export function longRun(events: number) {
  const at = { agent: "index", stream_id: 0, depth: 0 };
  const used = { input_tokens: 900, output_tokens: 40, cost_usd: 0.003 };
  const round = (i: number): [string, object][] => [
    ["agent_start", at],
    ["text", { ...at, delta: `Looking at part ${i}.` }],
    ["token_usage", { ...at, ...used, model: "ollama/index" }],
    ["tool_start", { ...at, tool: "read", args: `part-${i}.txt` }],
    ["tool_call", { ...at, tool: "read", ok: true, duration_ms: 20, result: `result ${i}` }],
  ];
  return [
    ["request_received", { request_id: "long", agent: "index", message: "Read every part" }],
    ["stream_start", at],
    ...Array.from({ length: events / 5 }, (_, i) => round(i)).flat(),
    ["stream_end", { ...at, ok: true }],
    ["done", { ...used, ok: true, content: "All read." }],
  ].map(([type, data], i) =>
    `id: ${i + 1}\nevent: ${type}\ndata: ${JSON.stringify({ ...data as object, ts: 1.7e12 + 20 * i })}\n\n`
  ).join("");
}
