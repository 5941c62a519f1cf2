import { Fences } from "../agent/reply/fences.ts";

/** A body that is one fenced block and nothing else, without the fence. Any other body is returned as it is. */
export function unfenced(body: string): string {
  if (!/^\s*(```|~~~)/.test(body)) return body;
  const lines = body.trim().split("\n");
  const fences = new Fences();
  const closedAt = lines.findIndex((line) => {
    fences.read(line);
    return !fences.isOpen;
  });
  return closedAt > 0 && closedAt === lines.length - 1 ? lines.slice(1, -1).map((line) => `${line}\n`).join("") : body;
}
