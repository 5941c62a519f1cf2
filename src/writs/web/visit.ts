// Reads one page through Playwright's MCP server, whose results are Markdown with a heading for each section.
import type { WritResult } from "../../agent/writ.ts";
import { sleep } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { BLANK_PAGE, BROWSER } from "../../integrations/mcp/playwright.ts";
import type { McpServers } from "../../integrations/mcp/servers.ts";
import { describeResult } from "../mcp/result.ts";

const QUIET_MS = 500;
const MAX_SETTLE_MS = 8000;
const MAX_DIALOGS = 10;
const REQUESTS = "browser_network_requests";

const ADDRESS = /^- Page URL: (\S+)/m;
const MODAL = /^### Modal state\n- \[(File chooser|"\w+")/m;
const DOWNLOAD = /^- Download(ing|ed) file /m;
/** A request that has an outcome goes on with ` => [200]`. */
const OPEN_REQUEST = /^(\d+\. )?\[[A-Z]+\] \S+$/m;
const PLACEHOLDER = /(: |")(loading|please wait)\W*$/im;

const outlineOf = ({ body }: WritResult): string => /^```yaml\n([^]*?)^```$/m.exec(body)?.[1].trim() ?? body;

export class Visit {
  constructor(
    private servers: McpServers,
    /** Throws for an address that may not be read. */
    private guard: (address: string) => Promise<unknown>,
    private signal: AbortSignal,
  ) {}

  async read(url: string): Promise<WritResult> {
    const { tools } = await this.servers.list(BROWSER, this.signal);
    await this.#clear();
    const arrival = await this.#step("browser_navigate", { url });
    if (!arrival.ok) return arrival;
    if (DOWNLOAD.test(arrival.body) && ADDRESS.exec(arrival.body)?.[1] === BLANK_PAGE) {
      throw new UserError("that address is a file to download, not a page; try /fetch");
    }
    return this.#settled(tools.some(({ name }) => name === REQUESTS));
  }

  /** Leaves the last page, which a download would keep on show. One that hangs or will not go costs the browser. */
  async #clear(): Promise<void> {
    const left = await this.#pastDialogs("browser_navigate", { url: BLANK_PAGE }).catch(() => undefined);
    this.signal.throwIfAborted();
    if (!left?.ok || (ADDRESS.exec(left.body)?.[1] ?? BLANK_PAGE) !== BLANK_PAGE) await this.servers.stop(BROWSER);
  }

  /** The page once it has stopped changing and waits for nothing. */
  async #settled(showsRequests: boolean): Promise<WritResult> {
    const deadline = performance.now() + MAX_SETTLE_MS;
    let idleOutline: string | undefined;
    while (true) {
      // Asked first: a request that has ended by now has had its effect on the snapshot that follows.
      const isWaiting = showsRequests && OPEN_REQUEST.test((await this.#step(REQUESTS, { static: false })).body);
      const page = await this.#step("browser_snapshot", {});
      const outline = outlineOf(page);
      const isIdle = page.ok && !isWaiting && outline !== "" && !PLACEHOLDER.test(outline);
      if (isIdle && outline === idleOutline) return page;
      if (performance.now() > deadline) {
        const note = `[the page was still loading or changing after ${MAX_SETTLE_MS / 1000} s]`;
        return page.ok ? { ...page, body: `${note}\n${page.body}` } : page;
      }
      idleOutline = isIdle ? outline : undefined;
      await sleep(QUIET_MS, this.signal);
    }
  }

  /** The browser follows redirects by itself, so the guard can only withhold a page that it should not have reached. */
  async #step(tool: string, args: Record<string, unknown>): Promise<WritResult> {
    try {
      const result = await this.#pastDialogs(tool, args);
      const reached = ADDRESS.exec(result.body)?.[1];
      if (result.ok && reached && reached !== BLANK_PAGE) await this.guard(reached);
      return result;
    } catch (error) {
      if (!this.signal.aborted) await this.servers.stop(BROWSER);
      throw error;
    }
  }

  /** Says no to every dialog but the one that asks whether to leave. */
  async #pastDialogs(tool: string, args: Record<string, unknown>): Promise<WritResult> {
    let result = await this.#call(tool, args);
    for (let closed = 0, modal; (modal = MODAL.exec(result.body)?.[1]); closed++) {
      if (closed === MAX_DIALOGS) throw new UserError("the page shows one dialog after another; try /fetch");
      result = modal === "File chooser"
        ? await this.#call("browser_file_upload", {})
        : await this.#call("browser_handle_dialog", { accept: modal === '"beforeunload"' });
      // Loading the page again would bring the dialog back.
      const hasArrived = tool === "browser_navigate" && args.url !== BLANK_PAGE;
      if (!MODAL.test(result.body) && !hasArrived) result = await this.#call(tool, args);
    }
    return result;
  }

  async #call(tool: string, args: Record<string, unknown>): Promise<WritResult> {
    return describeResult(await this.servers.call(BROWSER, tool, args, this.signal));
  }
}
