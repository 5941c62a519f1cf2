// What arbiter knows about Playwright's MCP server.
import { MB } from "../../base/text.ts";
import type { Endpoint, Program } from "./spec.ts";

/** The server that `/browse` drives. */
export const BROWSER = "playwright";
export const BLANK_PAGE = "about:blank";

const MAX_OUTPUT_BYTES = 64 * MB;

/** The tools that only use a page. They are listed, and not the others, so that one from a later version is off. */
const PAGE_TOOL = new RegExp(`^browser_(${
  [
    "navigate(_back|_forward)?|reload|tabs|close|resize|wait_for|handle_dialog|emulate_media",
    "snapshot|take_screenshot|find|generate_locator|verify_(element_visible|list_visible|text_visible|value)",
    "click|drag|drop|hover|type|press_key|press_sequentially|keydown|keyup|select_option|check|uncheck|fill_form",
    "mouse_(click_xy|drag_xy|move_xy|down|up|wheel)",
    "console_messages|console_clear|network_requests?|network_clear|network_state_set",
    "(cookie|localstorage|sessionstorage)_(list|get|set|delete|clear)",
  ].join("|")
})$`);

/** `_meta.cwd` moves the folder that the server keeps file names inside. */
const FILE_ARGUMENT = /^(_meta$|file)|paths?$/i;

export function isPlaywright(name: string, launch: Program | Endpoint): boolean {
  const words = "command" in launch ? [launch.command, ...launch.args] : [];
  return name.toLowerCase() === BROWSER || words.some((word) => /playwright[-/]mcp|mcp\/playwright/.test(word));
}

/** Whether a tool neither runs code nor exists to use the host's files. */
export const onlyUsesPage = (tool: string): boolean => PAGE_TOOL.test(tool);

/** Whether an argument would make a tool that has no need of the host's files read or write one. */
export function addsFileAccess(tool: string, argument: string): boolean {
  return FILE_ARGUMENT.test(argument) && (onlyUsesPage(tool) || tool === "browser_evaluate");
}

/** Takes the snapshots, logs and downloads that the server would leave in the working folder. */
export class OutputFolder {
  readonly env: Record<string, string> = {};
  #path?: string;

  constructor({ args, env }: Program) {
    if (env.PLAYWRIGHT_MCP_OUTPUT_DIR || args.some((arg) => arg.startsWith("--output-dir"))) return;
    this.#path = Deno.makeTempDirSync({ prefix: "arbiter-browser-" });
    this.env = { PLAYWRIGHT_MCP_OUTPUT_DIR: this.#path, PLAYWRIGHT_MCP_OUTPUT_MAX_SIZE: String(MAX_OUTPUT_BYTES) };
  }

  async remove(): Promise<void> {
    if (this.#path) await Deno.remove(this.#path, { recursive: true }).catch(() => {});
  }
}
