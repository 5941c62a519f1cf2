/** The flags that the launcher gives to `deno run`. The single executable is compiled with the same ones. */
export function runtimeFlags(launcher = Deno.readTextFileSync(new URL("launcher.sh", import.meta.url))): string[] {
  const [, flags] = launcher.replaceAll("\\\n", "").match(/^exec \S+ run +((?:--[\w=,-]+ +)+)\S+\/main\.js"/m) ?? [];
  if (!flags) throw new Error("cannot read the flags of `deno run` in launcher.sh");
  return flags.trim().split(/ +/);
}
