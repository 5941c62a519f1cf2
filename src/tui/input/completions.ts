// What the menu offers for a draft: commands, their operands, and the folder's files.
import { lazy } from "../../base/async.ts";
import { clipChars, oneLine } from "../../base/text.ts";
import type { App } from "../app.ts";
import { commandsStartingWith, describe, findCommand } from "../commands/table.ts";
import { clean } from "../terminal/cells.ts";
import type { Draft } from "./draft.ts";
import { FileIndex } from "./file_index.ts";
import type { Completion } from "./menu.ts";

/** A value for an operand, and a few words on it. */
type Value = [value: string, detail: string];

const MENTION = /(?<=^|\s)@"?([^\s"]*)$/;

/** Keeps the menu in step with the focused pane's draft. */
export class Completions {
  #files: FileIndex;
  #models: string[] = [];
  /** Counts the updates, so that a slow search does not overwrite a later one. */
  #updates = 0;

  constructor(private app: App) {
    this.#files = new FileIndex(app.host.config.cwd, app.signal);
  }

  /** Whether the menu's rows are files. */
  static offersFiles(draft: Draft): boolean {
    return !draft.isShell && MENTION.test(draft.around.before);
  }

  close(): void {
    this.#updates++;
    this.app.menu.show([]);
  }

  update(draft: Draft): void {
    const { before, after } = draft.around;
    const isCommand = !draft.isShell && before.startsWith("/") && !after && draft.shown === before;
    if (Completions.offersFiles(draft)) return void this.#offerFiles(before);
    this.close();
    if (isCommand) this.app.menu.show([...this.#commands(before), ...this.#operands(draft, before)]);
  }

  #commands(line: string): Completion[] {
    return commandsStartingWith(line).map((command) => {
      const [label, detail] = describe(command);
      return { label, detail, from: 0, text: `/${command.name}${command.operands ? " " : ""}` };
    });
  }

  #operands(draft: Draft, line: string): Completion[] {
    const [command, rest] = findCommand(line) ?? [];
    if (!command?.operands || rest === undefined || !/\s/.test(line.slice(command.name.length + 1))) return [];
    const words = rest.split(/\s+/);
    const typed = words.at(-1)!;
    const from = line.length - typed.length;
    return this.#valuesFor(command.operands.split(" ")[words.length - 1], draft)
      .filter(([value]) => value.includes(typed) && value !== typed)
      .sort(([a], [b]) => Number(b.startsWith(typed)) - Number(a.startsWith(typed)))
      .map(([value, detail]) => ({
        label: clean(value),
        detail: clipChars(oneLine(clean(detail)), 200),
        from,
        text: `${value} `,
      }));
  }

  #valuesFor(operand: string | undefined, draft: Draft): Value[] {
    const { team, loops } = this.app;
    switch (operand) {
      case "<agent>":
      case "[agent]":
        return team.list().map(({ id, role = "" }) => [id, role]);
      case "<loop-id>":
        return [...loops.values()].map(({ id, agentId, state }) => [id, `${agentId}, ${state}`]);
      case "[on|off]":
        return [["on", ""], ["off", ""]];
      case "<model-id>":
        if (!this.#models.length) this.#loadModels(draft);
        return [["default", "the agent's own model"], ...this.#models.map((id): Value => [id, ""])];
      default:
        return [];
    }
  }

  readonly #listModels = lazy(() => this.app.models.list());

  async #loadModels(draft: Draft): Promise<void> {
    const update = this.#updates;
    // A model that is not offered can still be typed.
    this.#models = (await this.#listModels().catch(() => [])).map(({ id }) => id);
    if (update !== this.#updates || !this.#models.length) return;
    this.update(draft);
    this.app.redraw();
  }

  async #offerFiles(line: string): Promise<void> {
    const { menu } = this.app;
    const update = ++this.#updates;
    const { 1: typed, index: from } = MENTION.exec(line)!;
    // The last rows stay until the new ones come, so that the menu does not flicker.
    menu.show(menu.selected?.text.startsWith("@") && menu.selected.from === from ? menu.rows : []);
    for await (const paths of this.#files.matching(typed, () => update === this.#updates)) {
      if (menu.isTouched && menu.rows.length) continue;
      menu.show(paths.map((path) => {
        const text = /\s/.test(path) ? `@"${path}" ` : `@${path}${path.endsWith("/") ? "" : " "}`;
        return { label: clean(path), detail: "", from, text };
      }));
      this.app.redraw();
    }
  }
}
