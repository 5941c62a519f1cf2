const FROM_SOURCE = "Run from source, arbiter bundles nothing: each package's licence is in Deno's cache.\n" +
  "`deno task build` gathers the notices of a build in dist/LICENSES.txt.";

/** The licence notices of Deno and of every bundled package. A build has them in a module beside its other chunks. */
export async function licenseText(): Promise<string> {
  if (import.meta.url.endsWith(".ts")) return FROM_SOURCE;
  return (await import(new URL("license_text.js", import.meta.url).href)).default;
}
