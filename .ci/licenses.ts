// Gathers the licence notices of Deno and of the packages in a bundle, from the files that are already on this machine.
import { nameOf, parentOf } from "../src/base/paths.ts";

const LICENSE_FILE = /^((un)?licen[cs]e|copying|notice)(-\w+)?(\.(md|txt))?$/i;

/** For a package that declares this licence and ships no file of it. */
const MIT_TERMS = `Permission is hereby granted, free of charge, to any person obtaining a copy of
this software and associated documentation files (the "Software"), to deal in
the Software without restriction, including without limitation the rights to
use, copy, modify, merge, publish, distribute, sublicense, and/or sell copies of
the Software, and to permit persons to whom the Software is furnished to do so,
subject to the following conditions:

The above copyright notice and this permission notice shall be included in all
copies or substantial portions of the Software.

THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR
IMPLIED, INCLUDING BUT NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY, FITNESS
FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE AUTHORS OR
COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER LIABILITY, WHETHER
IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM, OUT OF OR IN
CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE SOFTWARE.`;

/** Code that a package carries with no mark that the build could find. */
const CARRIED: Record<string, string> = {
  unpdf: "This package contains PDF.js, copyright Mozilla Foundation, under the Apache License, Version 2.0,\n" +
    "whose terms are given in full elsewhere in these notices.",
};

const mit = (holder: string): string => `MIT License\n\nCopyright ${holder}\n\n${MIT_TERMS}`;
const read = (path: string): string => Deno.readTextFileSync(path).replaceAll("\r\n", "\n").trim();

function entriesOf(folder: string): Deno.DirEntry[] {
  try {
    return [...Deno.readDirSync(folder)].sort((a, b) => a.name < b.name ? -1 : 1);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw error;
  }
}

function licensesIn(folder: string): string[] {
  return entriesOf(folder).filter(({ isFile, name }) => isFile && LICENSE_FILE.test(name))
    .map(({ name }) => read(`${folder}/${name}`)).filter(Boolean);
}

/** Those of other people's code that a package keeps in its subfolders. */
function licensesBelow(folder: string): string[] {
  return entriesOf(folder).filter(({ isDirectory, name }) => isDirectory && name !== "node_modules")
    .flatMap(({ name }) => [...licensesIn(`${folder}/${name}`), ...licensesBelow(`${folder}/${name}`)]);
}

function noticeOf(folder: string): string {
  const { name, version, license, author } = JSON.parse(read(`${folder}/package.json`));
  const texts = licensesIn(folder);
  if (!texts.length && license !== "MIT") throw new Error(`cannot find the licence of ${name} ${version} in ${folder}`);
  if (!texts.length) texts.push(mit(author?.name ?? author ?? `the authors of ${name}`));
  return [...new Set([...texts, ...licensesBelow(folder), CARRIED[name] ?? []].flat())].join("\n\n");
}

/** Deno's npm package has the notice beside the program. Other ways of installing it bring none. */
function denoNotice(): string {
  const folder = parentOf(Deno.realPathSync(Deno.execPath()));
  return (nameOf(folder) === "deno" && licensesIn(folder)[0]) || mit("2018-2026 the Deno authors");
}

/** The folder of each package that `file` brings into a bundle, by name and version. */
function packagesOf(file: string): [title: string, folder: string][] {
  const [, cache, name, version] = file.match(/^(.*\/npm\/[^/]+)\/((?:@[^/]+\/)?[^/]+)\/(\d[^/]*)\//) ?? [];
  if (!cache) throw new Error(`cannot find the licence of ${file}, which is not in an npm package`);
  // A package that was itself bundled marks the code that it took from others, but has none of their notices.
  const marks = read(file).matchAll(/^\/\/.*\/\.pnpm\/[^/]*?@(\d[^/_]*)[^/]*\/node_modules\/((?:@[^/]+\/)?[^/]+)\//gm);
  const inner = [...marks].map(([, innerVersion, innerName]): [string, string] => {
    const cached = entriesOf(`${cache}/${innerName}`).filter(({ isDirectory }) => isDirectory).map(({ name }) => name);
    const nearest = cached.includes(innerVersion) ? innerVersion : cached[0];
    if (!nearest) throw new Error(`cannot find the licence of ${innerName}, which ${name} holds: add it to deno.json`);
    return [`${innerName} ${innerVersion}`, `${cache}/${innerName}/${nearest}`];
  });
  return [[`${name} ${version}`, `${cache}/${name}/${version}`], ...inner];
}

/** The text of all notices, given the absolute paths of the outside files in a bundle. Throws if one is missing. */
export function licenseNotices(files: string[]): string {
  const packages = new Map([...new Set(files)].flatMap(packagesOf));
  const rule = "=".repeat(80);
  const section = (title: string, text: string): string => `${rule}\n${title}\n${rule}\n\n${text}\n`;
  return [
    "arbiter contains the Deno runtime and the packages below. These are their licence notices.\n",
    section(`Deno ${Deno.version.deno}`, denoNotice()),
    ...[...packages.keys()].sort().map((title) => section(title, noticeOf(packages.get(title)!))),
  ].join("\n");
}
