import type { Models } from "../../models/models.ts";
import type { TenantPolicy } from "../../store/tenants/policy.ts";

/** Whether all of `text` fits a pattern in which `*` stands for any text. */
export function fitsPattern(text: string, pattern: string): boolean {
  const [head, ...parts] = pattern.split("*");
  const tail = parts.pop();
  if (tail === undefined) return text === head;
  if (!text.startsWith(head)) return false;
  let at = head.length;
  for (const part of parts) {
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return text.slice(at).endsWith(tail);
}

/** The ids that name the same model of the same service, such as `gpt-4.1` and `openai/gpt-4.1`. */
function spellings(models: Pick<Models, "route">, id: string): string[] {
  const found = [id];
  try {
    const { service, model } = models.route(id);
    found.push(`${service.name}/${model}`);
    if (!model.includes("/") && models.route(model).service === service) found.push(model);
  } catch { /* No service takes that spelling. */ }
  return found;
}

export function isModelAllowed({ models: patterns }: TenantPolicy, models: Pick<Models, "route">, id: string): boolean {
  return !patterns || spellings(models, id).some((name) => patterns.some((pattern) => fitsPattern(name, pattern)));
}
