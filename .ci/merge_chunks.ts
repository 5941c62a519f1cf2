// The bundler makes a chunk for each set of lazy parts that share some code, so `--send` would load sixty small files,
// and Deno pays for each. This merges the ones that it always loads.
import { sha256 } from "../src/base/sha256.ts";

/** `import{a as b}from"./chunk-X.js";` or `import"./chunk-X.js";` */
const IMPORT = /\bimport(?:\{([^}]*)\}from)?"\.\/(chunk-\w+\.js)";/g;

/** A name for a chunk's export that no other chunk's has. */
const qualified = (chunk: string, name: string): string => `${chunk.replace(/\W|chunk|js$/g, "_")}${name}`;

/** `entries` are files in `lib`, whose lazy imports must already be hidden from the bundler. */
export async function mergeChunks(
  lib: string,
  entries: string[],
  bundle: (...args: string[]) => Promise<void>,
): Promise<void> {
  const read = (file: string): string => Deno.readTextFileSync(`${lib}/${file}`);
  const write = (file: string, text: string): void => Deno.writeTextFileSync(`${lib}/${file}`, text);
  const merged = new Set<string>();
  const addImportsOf = (file: string): void => {
    for (const [, , chunk] of read(file).matchAll(IMPORT)) {
      if (!merged.has(chunk) && merged.add(chunk)) addImportsOf(chunk);
    }
  };
  entries.forEach(addImportsOf);

  // Chunks are named for their content, and the parse cache takes its own file's name for the build's.
  const output = `merged-${(await sha256([...merged].join())).slice(0, 8)}.js`;
  const lines = new Set<string>();
  const redirect = (statement: string, names: string | undefined, chunk: string): string => {
    if (!merged.has(chunk)) return statement;
    const bindings = names?.split(",").map((binding) => {
      const [name, local = name] = binding.split(" as ");
      lines.add(`export { ${name} as ${qualified(chunk, name)} } from "./${chunk}";`);
      return `${qualified(chunk, name)} as ${local}`;
    });
    return bindings ? `import{${bindings}}from"./${output}";` : "";
  };
  for (const { name } of [...Deno.readDirSync(lib)].filter(({ name }) => name.endsWith(".js") && !merged.has(name))) {
    const text = read(name).replace(IMPORT, redirect);
    const missed = merged.values().find((chunk) => text.includes(chunk));
    if (missed) throw new Error(`${name} uses ${missed} in a form that cannot be redirected`);
    write(name, text);
  }

  // The bundler would follow lazy imports, so they pass through it as calls of an unknown function.
  for (const chunk of merged) write(chunk, read(chunk).replaceAll("import(String(", "lazyImport(("));
  const entry = `${lib}/entry.js`;
  await Deno.writeTextFile(entry, [...merged.values().map((chunk) => `import "./${chunk}";`), ...lines].join("\n"));
  await bundle("--platform=browser", `--output=${lib}/${output}`, entry);
  write(output, read(output).replace(/\blazyImport\(("[^"]+")\)/g, "import(String($1))"));
  for (const file of ["entry.js", ...merged]) await Deno.remove(`${lib}/${file}`);
}
