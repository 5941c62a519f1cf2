// The child process of extract.ts: a document comes in on standard input, and JSON goes out.
import { messageOf } from "../../base/errors.ts";
import { fromUtf8, MB, toUtf8 } from "../../base/text.ts";

export const ENTRY = import.meta.url;
/** The single executable can start only itself, so its `main.ts` also knows this option. */
export const OPTION = "--extract-text";

const MAX_TEXT_CHARS = 4 * MB;

async function textOf(bytes: Uint8Array, kind: string, base: string): Promise<string> {
  if (kind === "pdf") return (await import("./pdf.ts")).pdfToText(bytes, MAX_TEXT_CHARS);
  return (await import("./html.ts")).htmlToText(fromUtf8(bytes), new URL(base));
}

export async function extractFromStdin([, kind, base]: string[]): Promise<never> {
  // The single executable starts with every right, whatever it is started for.
  for (const name of ["write", "net", "env", "sys", "run", "ffi"] as const) Deno.permissions.revokeSync({ name });
  // Libraries' warnings must not mix with the answer.
  console.log = console.info = console.error;
  const answer = await textOf(await new Response(Deno.stdin.readable).bytes(), kind, base).then(
    (text) => ({
      text: text.length > MAX_TEXT_CHARS
        ? `${text.slice(0, MAX_TEXT_CHARS)}\nNOTE: the rest was too long to keep`
        : text,
    }),
    (error) => ({ fault: messageOf(error) }),
  );
  const json = toUtf8(JSON.stringify(answer));
  for (let done = 0; done < json.length;) done += await Deno.stdout.write(json.subarray(done));
  Deno.exit(0);
}

if (Deno.mainModule === ENTRY) extractFromStdin(Deno.args);
