/**
 * `Deno.test` for tests that need something from the machine. Where it is missing they are skipped, and their names
 * say why; `.ci/run` counts a skip as a failure.
 */
export function testNeeding(what: string, isAvailable: boolean) {
  return (name: string, fn: (t: Deno.TestContext) => void | Promise<void>) =>
    Deno.test({ name: isAvailable ? name : `${name} (needs ${what})`, ignore: !isAvailable, fn });
}

/** Whether a command exists and exits 0. */
export function succeeds(command: string, ...args: string[]) {
  try {
    return new Deno.Command(command, { args, stdout: "null", stderr: "null" }).outputSync().success;
  } catch {
    return false;
  }
}
