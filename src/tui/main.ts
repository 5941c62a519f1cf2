import { within } from "../base/async.ts";
import { messageOf, UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import { type Models, NoModelError } from "../models/models.ts";
import { HOSTED, isHosted } from "../models/services.ts";
import { LocalHost } from "../local/host.ts";
import { loadTraces } from "../runs/observers/traces/load.ts";
import { App, type TuiOptions } from "./app.ts";
import { usedPanes } from "./session/snapshot.ts";
import { SessionStore } from "./session/store.ts";
import { Display } from "./terminal/display.ts";
import { type Terminal, Tty } from "./terminal/terminal.ts";
import { drawApp } from "./view/app_view.ts";
import { printAgentFaults, showWelcome } from "./view/welcome.ts";

/** How long connections get to close at exit. */
const CLOSE_MS = 2000;

/** True if there is no default model, or it is a hosted one and no provider has a key. */
async function needsSetup(models: Models): Promise<boolean> {
  try {
    const { service } = models.route(await models.defaultModel());
    return isHosted(service) && HOSTED.every(({ name }) => !models.services.get(name)?.isConfigured);
  } catch (error) {
    return error instanceof NoModelError;
  }
}

async function runApp(host: LocalHost, display: Display, options: TuiOptions): Promise<number> {
  const store = await SessionStore.open(host.config);
  const app = new App(host, display, store, options);
  try {
    const warnings = [...store.notices, ...host.warnings, app.inputLog.fault];
    app.defaultModel = await host.models.defaultModel().catch((error) => void warnings.push(messageOf(error)));
    if (app.panes.length === 1 && !usedPanes(store.restored).length) showWelcome(app, app.focused);
    display.show((size) => drawApp(app, size));

    // The editor, the commands, the turn loop and Markdown load behind the first frame. Keys wait for them.
    const [{ Keyboard }, { replay }] = await Promise.all([import("./input/keyboard.ts"), import("./view/replay.ts")]);
    for (const pane of app.panes) if (!pane.welcome) replay(app, pane);
    for (const warning of warnings) if (warning) app.focused.warn(warning);
    printAgentFaults(host.agents, app.focused);
    app.traces = await loadTraces(host.config, (text) => app.focused.warn(text));
    const keyboard = new Keyboard(app);
    display.listen((key) => keyboard.press(key));
    return await display.ended;
  } finally {
    display.close();
    await app.close().finally(() => app.traces?.close());
    if (store.isKept) display.terminal.leaveLine("Saved. To come back, run arbiter in this folder.");
  }
}

/** Runs the UI on any terminal. However it ends, the terminal is restored and children are stopped. */
export async function runOn(terminal: Terminal, config: Config, options: TuiOptions): Promise<number> {
  let host = await LocalHost.open(config, options);
  const display = new Display(terminal, !config.env.text("NO_COLOR"));
  try {
    if (await needsSetup(host.models)) {
      const code = await Promise.race([(await import("./setup.ts")).setUp(config, display), display.ended]);
      if (typeof code === "number") return code;
      await host.close();
      host = await LocalHost.open(config, options);
    }
    return await runApp(host, display, options);
  } finally {
    display.close();
    await within(CLOSE_MS, host.close()).finally(() => host.processes.killAll());
  }
}

/** Runs the terminal UI until the user leaves. Returns the exit code. */
export function runTui(config: Config, options: TuiOptions): Promise<number> {
  if (!Deno.stdin.isTerminal() || !Deno.stdout.isTerminal() || config.env.text("TERM") === "dumb") {
    throw new UserError("the terminal UI needs a terminal; in a script, use arbiter --send <agent> <message>");
  }
  return runOn(new Tty(), config, options);
}
