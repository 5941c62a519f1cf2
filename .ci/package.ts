// deno task package [--out DIR]: the portable build as a tarball. It holds this machine's runtime, so it has one target.
import { nameOf, parentOf } from "../src/base/paths.ts";
import { release, run } from "./release.ts";

await release(
  [Deno.build.target],
  ".tar.gz",
  (dist, file) => run("tar", "-czf", file, "-C", parentOf(dist), nameOf(dist)),
);
