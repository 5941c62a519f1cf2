// Gets the text out of a stranger's document. That can take any amount of time and memory, so it is done in a child
// process with limits on both and no right but to read its own code.
import { abortable, Semaphore } from "../../base/async.ts";
import { UserError } from "../../base/errors.ts";
import { fromUtf8, KB, toUtf8 } from "../../base/text.ts";

const TIMEOUT_SECONDS = 30;
const HEAP_MB = 384;
const MEMORY_KB = 1024 * KB;
/** The children share the machine's memory, so this limit is the process's own, whichever tenants ask. */
const SLOTS = new Semaphore(3);
/** Smaller pages are converted here, since starting a child takes longer than they do. */
const MAX_INLINE_HTML = 64 * KB;

/** Readers accept a little junk before the header, but a text that only speaks of PDFs is not one. */
export function isPdf(bytes: Uint8Array): boolean {
  const start = bytes.subarray(0, KB);
  for (let at = start.indexOf(0x25); at >= 0; at = start.indexOf(0x25, at + 1)) {
    if (start[at + 1] !== 0x50 || !/^%PDF-\d/.test(fromUtf8(start.subarray(at, at + 6)))) continue;
    return !fromUtf8(start.subarray(0, at)).replace("\ufeff", "").trim() ||
      /startxref\s+\d+\s+%%EOF\s*$/.test(fromUtf8(bytes.subarray(-64)));
  }
  return false;
}

async function runChild(args: string[], input: Uint8Array, signal: AbortSignal): Promise<Deno.CommandOutput> {
  const { ENTRY, OPTION } = await import("./child.ts");
  signal.throwIfAborted();
  const bundled = ENTRY.endsWith(".js") ? ["--no-config", "--no-lock", "--no-remote", "--no-npm"] : [];
  const runtime = Deno.build.standalone ? [] : ["run", "--quiet", "--no-prompt", "--allow-read=.", ...bundled, ENTRY];
  const limits = `ulimit -c 0; ulimit -d ${MEMORY_KB}; ulimit -t ${TIMEOUT_SECONDS}; exec "$@"`;
  // Run from source, the child needs to find the same cache of packages.
  const cache = ["HOME", "DENO_DIR", "XDG_CACHE_HOME"].map((name) => [name, Deno.env.get(name)]).filter(([, at]) => at);
  const child = new Deno.Command("/bin/sh", {
    args: ["-c", limits, "sh", Deno.execPath(), ...runtime, OPTION, ...args],
    env: {
      ...Object.fromEntries(cache),
      DENO_V8_FLAGS: `--max-old-space-size=${HEAP_MB}`,
      DENO_NO_UPDATE_CHECK: "1",
      DENO_NO_PACKAGE_JSON: "1",
    },
    clearEnv: true,
    cwd: Deno.build.standalone ? "/" : new URL(".", ENTRY),
    stdin: "piped",
    stdout: "piped",
    stderr: "null",
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_SECONDS * 1000)]),
  }).spawn();
  ReadableStream.from([input]).pipeTo(child.stdin).catch(() => {});
  return child.output();
}

async function extract(name: string, args: string[], input: Uint8Array, signal: AbortSignal): Promise<string> {
  const { success, stdout } = await abortable(SLOTS.run(() => runChild(args, input, signal)), signal);
  signal.throwIfAborted();
  if (!success) throw new UserError(`cannot read ${name}: it needs over ${TIMEOUT_SECONDS} s, or too much memory`);
  const { text, fault }: { text: string; fault?: string } = JSON.parse(fromUtf8(stdout));
  if (fault) throw new UserError(`cannot read ${name}: ${fault}`);
  return text;
}

/** Throws a `UserError` that says why there is no text. */
export function pdfText(name: string, bytes: Uint8Array, signal: AbortSignal): Promise<string> {
  return extract(name, ["pdf"], bytes, signal);
}

export async function pageText(html: string, base: URL, signal: AbortSignal): Promise<string> {
  if (html.length <= MAX_INLINE_HTML) return (await import("./html.ts")).htmlToText(html, base);
  return extract("the page", ["html", base.href], toUtf8(html), signal);
}
