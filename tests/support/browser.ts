// Drives the console in the Chromium that is on PATH, which can reach nothing but the loopback address.
import assert from "node:assert/strict";
import type { BrowserContextOptions, Page } from "playwright-core";
import { statOrMissing } from "../../src/config/files.ts";
import { testNeeding } from "./needs.ts";
import type { World } from "./world.ts";

const CHROMIUM = Deno.env.get("PATH")!.split(":")
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => `${folder}/${name}`))
  .find((path) => statOrMissing(path));

export const browserTest = testNeeding("Chromium on PATH", !!CHROMIUM);

/** A browser that lasts as long as the world. `faults` gathers its pages' uncaught errors and breaches of policy. */
export async function openBrowser(world: World) {
  const { chromium } = await import("playwright-core");
  const browser = await chromium.launch({
    executablePath: CHROMIUM,
    args: ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    env: { HOME: world.root, PATH: world.env.PATH },
  });
  world.defer(() => browser.close());
  const faults: string[] = [];
  /** Opens the console in a tab of its own, and signs in if there is a token. */
  const open = async (url: string, token?: string, options: BrowserContextOptions = {}) => {
    const page = await browser.newPage({ viewport: { width: 1360, height: 800 }, ...options });
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
    await page.goto(url);
    if (token) await signIn(page, token);
    return page;
  };
  return { open, faults };
}

export async function signIn(page: Page, token: string) {
  await page.getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
}

export const visit = (page: Page, path: string) => page.evaluate(`location.hash = ${JSON.stringify(`#/${path}`)}`);

export const see = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();

export const press = (page: Page, name: string | RegExp) => page.getByRole("button", { name }).first().click();

/** Fails on a serious or critical finding of axe-core, and if the page is wider than its window. */
export async function assertAccessible(page: Page, what: string) {
  if (!await page.evaluate("'axe' in window")) await page.evaluate((await import("axe-core")).default.source);
  const findings = await page.evaluate(
    `axe.run({ resultTypes: ["violations"], preload: false }).then(({ violations }) =>
    violations.filter(({ impact }) => impact === "serious" || impact === "critical")
      .map(({ id, nodes: [node] }) => id + ": " + node.html + " " + node.failureSummary))`,
  );
  assert.deepEqual(findings, [], what);
  assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), `${what} is too wide`);
}
