/** Puts a body in a frame that it cannot close, whatever it holds. */
export function frame(head: string, name: string, body: string): string {
  const marker = new RegExp(`\\[(?=\\s*(END\\s+(${name}|TOOL\\s+RESULTS)|TOOL\\s+RESULTS)\\s*\\])`, "gi");
  return `${`[${head}]\n${body}`.replace(marker, "[\\")}${body.endsWith("\n") ? "" : "\n"}[END ${name}]`;
}

/** One writ's result in the text form. */
export function resultFrame(verb: string, head: string, body: string): string {
  return frame(head, verb.replace(/\W/g, "_").toUpperCase(), body);
}

/** A round's results in the text form. */
export function resultsFrame(parts: readonly string[]): string {
  return `[TOOL RESULTS]\n${parts.join("\n")}\n[END TOOL RESULTS]`;
}
