// Opening a file from JavaScript costs several times what it costs grep, and most files of a large tree hold no match.
import { Semaphore } from "../../../base/async.ts";
import { fromUtf8, KB } from "../../../base/text.ts";
import type { Words } from "../files.ts";

const GREP = "/usr/bin/grep";
/** Fewer files are read sooner than a program starts. */
const MIN_FILES = 500;
/** Of one command line, well within every system's limit. */
const MAX_BATCH_CHARS = 100 * KB;
const AT_ONCE = 3;
const TIMEOUT_MS = 5000;
/** The letters outside ASCII that match an ASCII one when case is ignored: the Kelvin sign and the long s. */
const FOLDED = ["\u212a", "\u017f"];

function* batchesOf(paths: readonly string[]): Generator<string[]> {
  for (let from = 0, to = 0; from < paths.length; from = to) {
    for (let chars = 0; to < paths.length && chars < MAX_BATCH_CHARS; to++) chars += paths[to].length + 1;
    yield paths.slice(from, to);
  }
}

/** If grep is missing, is slow or cannot read a file, the whole batch stays in. */
async function sieveBatch(cwd: string, paths: string[], words: Words, signal: AbortSignal): Promise<string[]> {
  const inUtf16 = words.list.map((word) => [...word].join("\0"));
  const patterns = [...words.list, ...inUtf16, ...words.ignoresCase ? FOLDED : []];
  try {
    const child = new Deno.Command(GREP, {
      args: [words.ignoresCase ? "-laFi" : "-laF", "--null", "--devices=skip", "-f", "-", "--", ...paths],
      cwd,
      clearEnv: true,
      stdin: "piped",
      stdout: "piped",
      stderr: "null",
      signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
    }).spawn();
    const [{ code, stdout }] = await Promise.all([
      child.output(),
      new Blob([patterns.join("\n")]).stream().pipeTo(child.stdin),
    ]);
    if (code > 1) return paths;
    const found = new Set(fromUtf8(stdout).split("\0"));
    // To grep, a file named "-" is its input.
    return paths.filter((path) => found.has(path) || path === "-");
  } catch {
    return paths;
  }
}

/** Leaves out files below `root` that are sure to hold none of the words. The rest keep their order. Never rejects. */
export async function sieve(root: string, paths: string[], words: Words, signal: AbortSignal): Promise<string[]> {
  if (paths.length < MIN_FILES) return paths;
  const slots = new Semaphore(AT_ONCE);
  const kept = await Promise.all(
    batchesOf(paths).map((batch) => slots.run(() => sieveBatch(root, batch, words, signal))),
  );
  return kept.flat();
}
