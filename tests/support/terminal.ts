// The terminal UI inside the test's own process, on a terminal emulator whose screen can be read.
import xterm from "@xterm/headless";
import { runOn } from "../../src/tui/main.ts";
import type { Terminal, TerminalListener } from "../../src/tui/terminal/terminal.ts";
import type { Call, Reply, Script } from "./model.ts";
import { until, World } from "./world.ts";

export const KEYS = {
  enter: "\r",
  altEnter: "\x1b\r",
  esc: "\x1b",
  tab: "\t",
  backspace: "\x7f",
  altBackspace: "\x1b\x7f",
  delete: "\x1b[3~",
  up: "\x1b[A",
  down: "\x1b[B",
  right: "\x1b[C",
  left: "\x1b[D",
  altRight: "\x1b[1;3C",
  altLeft: "\x1b[1;3D",
  home: "\x1b[H",
  end: "\x1b[F",
  pageUp: "\x1b[5~",
  pageDown: "\x1b[6~",
};
export const ctrl = (letter: string) => String.fromCharCode(letter.charCodeAt(0) & 31);
export const pasted = (text: string) => `\x1b[200~${text}\x1b[201~`;

/** A report of the mouse on a cell, counted from 0. */
export const mouse = (event: "click" | "wheelUp" | "wheelDown", x: number, y: number) =>
  `\x1b[<${{ click: 0, wheelUp: 64, wheelDown: 65 }[event]};${x + 1};${y + 1}M`;

export const isTitleCall = (call: Call) => call.last.endsWith("Write the title now.");

/** A world whose script sees no title call, and whose `n` does not count them. */
export function tuiWorld(script: Script = () => "pong") {
  let n = 0;
  return new World((call) => isTitleCall(call) ? "A Fine Title" : script({ ...call, n: n++ }));
}

/** A world in which each of these messages gets its reply, and anything else, such as results, gets `done`. */
export function scripted(replies: Record<string, Reply | string>) {
  return tuiWorld(({ last }) => replies[last.split("\n").at(-1)!] ?? "done");
}

export const matches = (text: string, pattern: string | RegExp) =>
  typeof pattern === "string" ? text.includes(pattern) : pattern.test(text);

/** The first model call whose newest message matches. */
export const asked = (world: World, pattern: string | RegExp) =>
  until(
    () => world.model.calls.find((call) => !isTitleCall(call) && matches(call.last, pattern)),
    `a call: ${pattern}`,
  );

export interface TuiOptions {
  width?: number;
  height?: number;
  env?: Record<string, string>;
  model?: string;
  verbose?: boolean;
  sandbox?: "workspace" | "read-only";
  /** What the first screen shows. */
  ready?: string | RegExp;
}

export class TestTerminal implements Terminal {
  readonly emulator;
  /** Every byte written, unparsed. */
  output = "";
  bells = 0;
  suspensions = 0;
  listener?: TerminalListener;
  exited!: Promise<number>;

  constructor(cols: number, rows: number) {
    this.emulator = new xterm.Terminal({ cols, rows, allowProposedApi: true, scrollback: 0 });
    // The alternate screen, as on a real terminal: the normal one would reflow its rows on a resize.
    this.emulator.write("\x1b[?1049h");
    this.emulator.onBell(() => this.bells++);
  }

  size() {
    return { width: this.emulator.cols, height: this.emulator.rows };
  }

  write(text: string) {
    this.output += text;
    this.emulator.write(text);
  }

  open(listener: TerminalListener) {
    this.listener = listener;
  }

  close() {
    this.listener = undefined;
  }

  leaveLine(text: string) {
    this.output += `${text}\n`;
  }

  suspend() {
    this.suspensions++;
  }

  lend<T>(use: () => Promise<T>) {
    return use();
  }

  resize(width: number, height: number) {
    this.emulator.resize(width, height);
    this.listener!.repaint();
  }

  /** Each argument arrives as a read of its own. */
  press(...keys: string[]) {
    for (const key of keys) this.listener!.input(key);
  }

  enter(...lines: string[]) {
    for (const line of lines) this.press(line, KEYS.enter);
  }

  /** Says yes to the question that shows this text. */
  async allow(text: string) {
    await this.sees(new RegExp(`┃.*${RegExp.escape(text)}[^]*y yes`));
    this.press("y");
  }

  chord(key: string) {
    this.press(ctrl("w"), key);
  }

  async rows() {
    await new Promise<void>((resolve) => this.emulator.write("", resolve));
    const { buffer, rows } = this.emulator;
    return Array.from({ length: rows }, (_, y) => buffer.active.getLine(y)!.translateToString().trimEnd());
  }

  async screen() {
    return (await this.rows()).join("\n");
  }

  /** Waits for the screen to match, and returns it. */
  sees(pattern: string | RegExp) {
    let screen = "";
    return until(
      async () => matches(screen = await this.screen(), pattern) ? screen : "",
      () => `${pattern} on\n${screen}`,
    );
  }

  /** Waits until no pane shows a spinner. */
  idle() {
    return this.sees(/^[^⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏]*$/);
  }

  /** The first cell of a text on the screen. */
  async cellAt(text: string) {
    const rows = (await this.sees(text)).split("\n");
    const y = rows.findIndex((row) => row.includes(text));
    return this.emulator.buffer.active.getLine(y)!.getCell(rows[y].indexOf(text))!;
  }

  async cursor() {
    await this.rows();
    const { cursorX: x, cursorY: y } = this.emulator.buffer.active;
    return { x, y };
  }

  /** Ends it as a closed window would, unless it has ended. */
  stop() {
    this.listener?.end(129);
    return this.exited;
  }
}

export async function openTui(
  world: World,
  { width = 100, height = 30, env, ready = "❯", ...options }: TuiOptions = {},
) {
  const terminal = new TestTerminal(width, height);
  terminal.exited = runOn(terminal, await world.config(env), options);
  world.defer(() => terminal.stop().catch(() => {}));
  await Promise.race([terminal.sees(ready), terminal.exited]);
  if (ready === "❯") {
    // The first frame comes before keys are taken, so wait until one is.
    terminal.press("§");
    await terminal.sees("§");
    terminal.press(KEYS.backspace);
  }
  return terminal;
}
