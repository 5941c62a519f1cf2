// The built program on a 200x50 pseudo-terminal. Needs Linux, util-linux's `script`, and `deno task build` first.
import { sleep, within } from "../../../src/base/async.ts";
import { ctrl, KEYS } from "../../support/terminal.ts";
import { ARBITER, type World } from "../../support/world.ts";

export const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];
export const report = (figure: string, value: number, unit: string) =>
  console.log(`tui.${figure} ${value.toFixed(2)} ${unit}`);

export function start(world: World) {
  const child = new Deno.Command("script", {
    args: ["-qfec", `stty cols 200 rows 50; echo $$ >pid; exec "${ARBITER}"`, "/dev/null"],
    cwd: world.cwd,
    env: world.env,
    clearEnv: true,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const keys = child.stdin.getWriter();
  let awaited = { text: "", seen: "", resolve(_: true) {} };
  const write = (output: string) => void ((awaited.seen += output).includes(awaited.text) && awaited.resolve(true));
  child.stdout.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write }));
  const press = (input: string) => keys.write(new TextEncoder().encode(input));
  return {
    press,
    /** Milliseconds from sending the input until the text is drawn. */
    async time(input: string, text: string) {
      const began = performance.now();
      const drawn = new Promise<true>((resolve) => awaited = { text, seen: "", resolve });
      if (input) press(input);
      if (!await within(30_000, drawn)) throw new Error(`"${text}" was never drawn`);
      return performance.now() - began;
    },
    async quit() {
      await press(ctrl("u") + ctrl("d"));
      await child.status;
    },
  };
}

/** Times `count` keys, each until it is drawn. */
export async function timeKeys(ui: ReturnType<typeof start>, count: number) {
  const latencies: number[] = [];
  for (let i = 0; i < count; i++) {
    // In turns, since a key that came in one read with the deletion of its like would change nothing on the screen.
    const key = i % 2 ? "§" : "¶";
    latencies.push(await ui.time(key, key));
    await ui.press(KEYS.backspace);
    await sleep(20 + i % 23);
  }
  return latencies;
}
