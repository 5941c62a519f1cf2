import { resolvePath } from "../../src/base/paths.ts";

export const ROOT = resolvePath(import.meta.dirname!, "../..");

/** The absolute paths of the files below one of the project's folders. */
export function filesIn(folder: string, extension: string): string[] {
  return [...Deno.readDirSync(`${ROOT}/${folder}`)].flatMap(({ name, isDirectory }) =>
    isDirectory
      ? filesIn(`${folder}/${name}`, extension)
      : name.endsWith(extension)
      ? [`${ROOT}/${folder}/${name}`]
      : []
  );
}
