import { advisorOf } from "../../agent/definition/agent.ts";
import { messageOf } from "../../base/errors.ts";
import { plural } from "../../base/text.ts";
import { Models } from "../../models/models.ts";
import { projectInstructions } from "../../local/instructions.ts";
import { loadLocalAgents, loadLocalSkills } from "../../local/setup.ts";
import type { Check, Finding, Installation } from "./check.ts";

async function* checkProviders(installation: Installation): AsyncIterable<Finding> {
  const models = installation.models = await Models.load(installation.config, { model: installation.options.model });
  for (const { name, url, isConfigured, keySource } of models.services.values()) {
    if (name === "ollama") {
      const installed = await models.ollama.list();
      const where = new URL(url).origin;
      yield installed
        ? ["ok", `ollama: ${plural(installed.length, "model")} at ${where}`]
        : ["off", `ollama: no answer at ${where}`];
    } else if (isConfigured) yield ["ok", `${name}: ${keySource ? "key set" : "needs no key"}`];
    else yield ["off", `${name}: no key (${keySource})`];
  }
  for (const warning of models.warnings) yield ["warn", warning];
}

/** Why a model cannot be called, as far as that can be told without calling it. */
async function obstacle(models: Models, id: string): Promise<string | undefined> {
  try {
    const { service, model } = models.route(id);
    if (!service.isConfigured) return `${id} needs a key; set ${service.keySource}`;
    if (service.name !== "ollama") return undefined;
    const installed = await models.ollama.list();
    if (!installed) return `${id} needs Ollama, which does not answer; start it, or set OLLAMA_HOST`;
    // Ollama also answers to spellings that its list does not show, such as another letter case.
    const isInstalled = installed.includes(model) || installed.includes(`${model}:latest`) ||
      await models.ollama.has(model);
    return isInstalled ? undefined : `${id} is not installed; run: ollama pull ${model}`;
  } catch (error) {
    return messageOf(error);
  }
}

async function* checkDefaultModel({ models }: Installation): AsyncIterable<Finding> {
  if (!models) return;
  const id = await models.defaultModel();
  const problem = await obstacle(models, id);
  yield problem ? ["fault", problem] : ["ok", id];
  if (problem) return;
  const price = await models.price(id);
  if (!price) yield ["warn", "its price is unknown; add it to ~/.arbiter/prices.json"];
  else if (price.assumedFrom) {
    const fix = "put its own price in ~/.arbiter/prices.json";
    yield ["warn", `it is newer than the price table, so it is priced as ${price.assumedFrom}; ${fix}`];
  }
}

async function* checkAgents({ config, models }: Installation): AsyncIterable<Finding> {
  const catalog = await loadLocalAgents(config);
  yield ["ok", catalog.list().map(({ id }) => id).join(", ")];
  for (const fault of catalog.faults.values()) yield ["fault", fault];
  for (const warning of [...catalog.warnings.values()].flat()) yield ["warn", warning];
  for (const agent of catalog.list()) {
    for (const id of [agent.model, advisorOf(agent)?.model, ...agent.fallback_models ?? []]) {
      const problem = id && models && await obstacle(models, id);
      if (problem) yield ["fault", `${agent.id}: ${problem}`];
    }
  }
  if (await projectInstructions(config.cwd)) yield ["ok", "AGENTS.md applies in this folder"];
}

async function* checkSkills({ config }: Installation): AsyncIterable<Finding> {
  const { all, warnings } = await loadLocalSkills(config);
  yield all.length ? ["ok", all.map(({ name }) => name).join(", ")] : ["off", "none (~/.arbiter/skills)"];
  for (const warning of warnings) yield ["warn", warning];
}

export const CORE_CHECKS: Check[] = [
  ["Providers", checkProviders],
  ["Default model", checkDefaultModel],
  ["Agents", checkAgents],
  ["Skills", checkSkills],
];
