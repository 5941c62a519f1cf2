// `deno task bench [name…]` runs the benchmarks behind docs/performance.md, each in a process of its own.
const ALL = [
  "send",
  "server",
  "soak",
  "scaling",
  "setups",
  "files",
  "sandbox",
  "tui/start",
  "tui/keys",
  "tui/scale",
  "durable",
  "neighbours",
  "tenant_data",
  "console",
  "memory",
  "schedules",
  "database",
];

const unknown = Deno.args.find((name) => !ALL.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${ALL.join(", ")}`);
  Deno.exit(1);
}
for (const name of Deno.args.length ? Deno.args : ALL) {
  const args = ["run", "-A", `${import.meta.dirname}/${name}.ts`];
  if (!(await new Deno.Command(Deno.execPath(), { args }).spawn().status).success) Deno.exitCode = 1;
}
