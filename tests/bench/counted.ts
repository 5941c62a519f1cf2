// The program, run from source. On SIGUSR2 it prints how many statements either driver has sent, BEGIN and COMMIT too.
import { subscribe } from "node:diagnostics_channel";
import { DatabaseSync, StatementSync } from "node:sqlite";

let statements = 0;
subscribe("tracing:postgres:query:start", () => statements++);
for (
  const [{ prototype }, method] of [[StatementSync, "all"], [StatementSync, "run"], [DatabaseSync, "exec"]] as const
) {
  const original = Reflect.get(prototype, method);
  Reflect.set(prototype, method, function (this: unknown, ...args: unknown[]) {
    statements++;
    return original.apply(this, args);
  });
}
Deno.addSignalListener("SIGUSR2", () => console.log(`statements ${statements}`));

await import("../../main.ts");
