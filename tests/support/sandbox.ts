import { succeeds, testNeeding } from "./needs.ts";

export const bubblewrapTest = testNeeding(
  "bubblewrap",
  succeeds("bwrap", "--unshare-all", "--ro-bind", "/", "/", "true"),
);

/** For whichever sandbox this system has. */
export const sandboxTest = Deno.build.os === "darwin" ? testNeeding("sandbox-exec", true) : bubblewrapTest;
