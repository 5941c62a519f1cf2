// The first run, and `/login`: a provider, then a default model.
import { stripControls } from "../base/controls.ts";
import { messageOf, UserError } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import { Env } from "../config/env.ts";
import { makePrivateFolder, writeAtomic } from "../config/files.ts";
import { looksLikeKey, Secrets } from "../config/secrets.ts";
import { ModelError } from "../models/errors.ts";
import { Models } from "../models/models.ts";
import { HOSTED } from "../models/services.ts";
import { clean, widthOf, wrap } from "./terminal/cells.ts";
import type { Display, Frame } from "./terminal/display.ts";
import type { Key } from "./terminal/keys.ts";
import { accent, bad, bold, dim } from "./terminal/style.ts";
import type { Size } from "./terminal/terminal.ts";
import { BANNER } from "./view/welcome.ts";

const MAX_ANSWER_CHARS = 1000;
const MAX_CHOICES = 9;
const TRIAL_MS = 20_000;
const MARGIN = "  ";

interface Step {
  question: string;
  help: string;
  /** Picked by number or with the arrows. */
  choices?: string[];
  /** Text may be typed, and is shown as this says. */
  typing?: "hidden" | "shown";
  fault?: string;
}

function drawStep(step: Step, selected: number, typed: string, { width, height }: Size): Frame {
  const { question, help, choices = [], typing, fault } = step;
  const text = (line: string): string[] => wrap(line, width - 2, MARGIN);
  const entry = `${MARGIN}${accent("❯")} ${(typing === "hidden" ? "•".repeat(typed.length) : typed).slice(6 - width)}`;
  const top = [
    ...["", BANNER, "", bold(question), dim(help), ""].flatMap(text),
    ...choices.map((choice, i) =>
      MARGIN + (i === selected && !typed ? accent(`› ${i + 1}  ${bold(choice)}`) : `  ${dim(`${i + 1}`)}  ${choice}`)
    ),
    ...typing ? [...choices.length ? [""] : [], entry] : [],
  ].slice(-height);
  const keys = `${choices.length ? "↑↓ choose · " : ""}${choices.length || typing ? "enter confirm · esc skip" : ""}`;
  const rows = [...top, "", ...fault ? [...text(bad(clean(fault))), ""] : [], ...text(dim(keys))];
  return {
    patches: [{ x: 0, y: 0, width, rows: Array.from({ length: height }, (_, y) => rows[y] ?? "") }],
    cursor: typing && { x: widthOf(entry), y: top.length - 1 },
  };
}

/** The typed text or the choice; `undefined` if the user skips. */
function ask(display: Display, step: Step): Promise<string | undefined> {
  const { promise, resolve } = Promise.withResolvers<string | undefined>();
  const { choices = [], typing } = step;
  let [selected, typed] = [0, ""];
  const finish = (answer?: string): void => {
    display.listen(undefined);
    resolve(answer);
  };
  const press = ({ name, data }: Key): void => {
    if (name === "escape") finish();
    else if (name === "ctrl+c" || name === "ctrl+d") display.end(0);
    else if (name === "enter") {
      const answer = choices[Number(typed) - 1] ?? (typed || choices[selected]);
      if (answer) finish(answer);
    } else if (name === "up" || name === "down") {
      selected = Math.max(0, Math.min(choices.length - 1, selected + (name === "up" ? -1 : 1)));
    } else if (name === "backspace") typed = typed.slice(0, -1);
    else if (name === "ctrl+u") typed = "";
    else if (name !== "text" && name !== "paste") return;
    else if (typing) typed = (typed + stripControls(data).replace(/\s/g, "")).slice(0, MAX_ANSWER_CHARS);
    else if (choices[Number(data) - 1]) selected = Number(data) - 1;
  };
  display.show((size) => drawStep(step, selected, typed, size));
  display.listen(press);
  return promise;
}

/** Asks until `accept` takes the answer without throwing. */
async function insist<T>(display: Display, step: Step, accept: (answer: string) => T): Promise<Awaited<T> | undefined> {
  for (let answer; (answer = await ask(display, step)) !== undefined;) {
    try {
      return await accept(answer);
    } catch (error) {
      step.fault = messageOf(error);
    }
  }
}

function save({ home }: Config, name: string, value: string): void {
  makePrivateFolder(home);
  writeAtomic(`${home}/${name}`, `${value}\n`, 0o600);
}

type Hosted = typeof HOSTED[number];

/** One small call with the key, and no second attempt. Returns the error if it fails. */
async function tryKey(config: Config, { keyVariable, defaultModel }: Hosted, key: string): Promise<unknown> {
  const env = new Env({ ...config.env.all, [keyVariable]: key });
  const secrets = new Secrets(env);
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(new UserError("no answer came")), TRIAL_MS);
  try {
    const models = await Models.load({ ...config, env, secrets });
    await models.call([defaultModel], {
      system: "Reply with OK.",
      messages: [{ role: "user", content: "Hello" }],
      maxTokens: 16,
      signal: stop.signal,
      onRetry: ({ cause }) => stop.abort(new UserError(cause)),
    });
  } catch (error) {
    return error instanceof ModelError && error.code === "auth_failed" ? error : secrets.redact(messageOf(error));
  } finally {
    clearTimeout(timer);
  }
}

/** Returns the models to offer, best first. */
function askForKey(config: Config, display: Display, service: Hosted): Promise<string[] | undefined> {
  const { title, keyFile, defaultModel } = service;
  const help = `It stays hidden. If it works, it is saved in ~/.arbiter/${keyFile}, which only you can read.`;
  let unproven = "";
  return insist(display, { question: `Paste your ${title} API key`, help, typing: "hidden" }, async (key) => {
    if (!looksLikeKey(key)) throw new Error("That holds a character that no key has. Copy the key again.");
    display.show((size) => drawStep({ question: "Trying the key…", help: `One small call to ${title}.` }, 0, "", size));
    const failure = key === unproven ? undefined : await tryKey(config, service, key);
    if (failure instanceof ModelError) throw new Error(`${title} refused that key, so it is not saved. Copy it again.`);
    unproven = key;
    if (failure) throw new Error(`The trial failed: ${failure}. To save the key all the same, paste it again.`);
    save(config, keyFile, key);
    return [defaultModel];
  });
}

async function ollamaModels({ ollama }: Models): Promise<string[]> {
  const names = await ollama.list();
  if (!names) {
    throw new Error(`No Ollama answers at ${ollama.url}. Get it from https://ollama.com, start it, and retry.`);
  }
  if (!names.length) throw new Error("Ollama has no model yet. Run `ollama pull qwen3:8b`, and retry.");
  return names.slice(0, MAX_CHOICES).map((name) => `ollama/${clean(name)}`);
}

/** Walks the user to a working model. Any step may be skipped, which ends it. Returns warnings. */
export async function setUp(config: Config, display: Display): Promise<string[]> {
  const models = await Models.load(config);
  /** The variables that win over what has been saved. */
  const overriding: string[] = [];
  const choices = await insist(display, {
    question: "Where should your agents' models come from?",
    help: "You can add the others later, with /login.",
    choices: [...HOSTED.map(({ title }) => `${title} (API key)`), "Ollama (runs on your machine)"],
  }, async (choice) => {
    const service = HOSTED.find(({ title }) => choice.startsWith(title));
    if (!service) return ollamaModels(models);
    const offered = await askForKey(config, display, service);
    if (offered) overriding.push(service.keyVariable);
    return offered;
  });
  const help = "Pick one, or type another id. It is saved in ~/.arbiter/master_model.";
  const step: Step = { question: "Which model should be the default?", help, choices, typing: "shown" };
  if (choices) {
    await insist(display, step, (id) => {
      save(config, "master_model", models.route(id).id);
      overriding.push("ARBITER_MODEL");
    });
  }
  return overriding.filter((name) => config.env.text(name))
    .map((name) => `${name} is set, and wins over what you have just saved; unset it and start again`);
}
