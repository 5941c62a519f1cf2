// The first run: a provider, then a default model.
import { stripControls } from "../base/controls.ts";
import { messageOf } from "../base/errors.ts";
import type { Config } from "../config/config.ts";
import { makePrivateFolder, writeAtomic } from "../config/files.ts";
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
  const keys = `${choices.length ? "↑↓ choose · " : ""}enter confirm · esc skip`;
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

/** Returns the models to offer, best first. */
function askForKey(config: Config, display: Display, service: typeof HOSTED[number]): Promise<string[] | undefined> {
  const question = `Paste your ${service.title} API key`;
  const help = `It stays hidden, and is saved in ~/.arbiter/${service.keyFile}, which only you can read.`;
  return insist(display, { question, help, typing: "hidden" }, (key) => {
    if (!/^[!-~]+$/.test(key)) throw new Error("That holds a character that no key has. Copy the key again.");
    save(config, service.keyFile, key);
    return [service.defaultModel];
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

/** Walks a newcomer to a working model. Any step may be skipped, which ends it. */
export async function setUp(config: Config, display: Display): Promise<void> {
  const models = await Models.load(config);
  const choices = await insist(display, {
    question: "Welcome. Where should your agents' models come from?",
    help: "You can add the others later.",
    choices: [...HOSTED.map(({ title }) => `${title} (API key)`), "Ollama (runs on your machine)"],
  }, (choice) => {
    const service = HOSTED.find(({ title }) => choice.startsWith(title));
    return service ? askForKey(config, display, service) : ollamaModels(models);
  });
  if (!choices) return;
  const help = "Pick one, or type another id. It is saved in ~/.arbiter/master_model.";
  const step: Step = { question: "Which model should be the default?", help, choices, typing: "shown" };
  await insist(display, step, (id) => save(config, "master_model", models.route(id).id));
}
