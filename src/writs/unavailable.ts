import type { Writ } from "../agent/writ.ts";

/**
 * A verb that this mode knows but cannot run. It is left out of the prompt; a model that tries it anyway is told
 * why, and its block is not mistaken for prose. `traits` are the real writ's grants and block rule.
 */
export function unavailable(verb: string, reason: string, traits: Pick<Writ, "grantedBy" | "block"> = {}): Writ {
  const help = `/${verb} ${reason}`;
  return { verb, help, ...traits, run: () => `ERR: ${help}` };
}
