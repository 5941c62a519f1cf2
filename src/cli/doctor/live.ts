import { History } from "../../agent/history.ts";
import { runTurn } from "../../agent/turn.ts";
import { randomHex } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { LocalHost } from "../../local/host.ts";
import { MemoryPad } from "../../store/memory/scratchpads.ts";
import type { Check, Finding, Installation } from "./check.ts";

const TIMEOUT_MS = 300_000;
const FILE = "code.txt";

/** Has the model read a code that it cannot guess, from the working folder, and say it back. */
async function* roundTrip(config: Config, model: string): AsyncIterable<Finding> {
  const code = randomHex(4);
  await Deno.writeTextFile(`${config.cwd}/${FILE}`, `${code}\n`);
  const host = await LocalHost.open(config, { model });
  const runtime = host.runtime({ policy: () => "run", sharedPad: new MemoryPad() });
  const history = new History();
  const warnings: string[] = [];
  const began = performance.now();
  const { content, failure, totals } = await runTurn({
    runtime: { ...runtime, instructions: "", writs: runtime.writs.filter(({ verb }) => verb === "read") },
    agent: { id: model, name: "a test agent", model, capabilities: ["/read"], max_rounds: 3 },
    history,
    message: `Read the file ${FILE}, then reply with the code that it holds.`,
    signal: AbortSignal.timeout(TIMEOUT_MS),
    emit: (event) => void (event.type === "error" && warnings.push(event.message)),
  });
  const elapsedMs = performance.now() - began;
  await host.close();

  for (const warning of warnings) yield ["warn", warning];
  const cost = totals.cost_usd === null ? "cost unknown" : `$${totals.cost_usd.toFixed(4)}`;
  const spent = `${(elapsedMs / 1000).toFixed(1)} s, ${totals.input_tokens + totals.output_tokens} tokens, ${cost}`;
  const spelling = history.messages.some(({ calls }) => calls) ? "native tool calls" : "the text form";
  if (content.includes(code)) yield ["ok", `${model} read a file through ${spelling} (${spent})`];
  else if (failure) {
    const isLate = elapsedMs >= TIMEOUT_MS;
    yield ["fault", isLate ? `${model} was not done within ${TIMEOUT_MS / 1000} s` : failure.message];
  } else {
    const other = await host.models.takesTools(model) ? "text" : "native";
    const fix = `try ARBITER_TOOL_CALLS=${other}, or a more capable model`;
    yield ["fault", `${model} answered, but did not report the file that it was asked to read (${spent}); ${fix}`];
  }
}

async function* checkLive({ config, models }: Installation): AsyncIterable<Finding> {
  if (!models) return;
  const model = await models.defaultModel();
  const folder = await Deno.makeTempDir({ prefix: "arbiter-doctor-" });
  try {
    yield* roundTrip({ ...config, cwd: await Deno.realPath(folder) }, model);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** `--doctor --live`: one small, real tool round trip with the default model. */
export const LIVE_CHECK: Check = ["Live call", checkLive];
