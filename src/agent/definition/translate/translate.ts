// Turns a definition as it was written, for arbiter or for another tool, into arbiter's own fields.
import { nearest, suggest } from "../../../base/suggest.ts";
import { isObject } from "../../../config/validate.ts";
import { BREVITIES, keywordIn, MODES, SHOWN_MAX_TOKENS } from "../agent.ts";
import { advisorSchema, constitutionSchema, memorySchema } from "../constitution.ts";
import { Limits } from "./limits.ts";
import { type Field, quoted, Remarks } from "./remarks.ts";
import { plain } from "./tool_names.ts";

const MAX_KEYS = 1000;
const FIELDS = Object.keys(constitutionSchema.shape);
/** What the HTTP API adds to a definition, so that its answer can be written back or saved as a file. */
const IGNORED_KEYS = ["id", "$schema", "builtin", "created_at", "updated_at", "default_max_tokens", "warnings"];

/** What each key means, by its `plain` spelling. */
const MEANINGS = new Map<string, string>([
  ...FIELDS.map((field): [string, string] => [plain(field), field]),
  ...Object.entries({
    system: "prompt",
    systemprompt: "prompt",
    instructions: "prompt",
    description: "role",
    maxturns: "max_rounds",
    maxsteps: "max_rounds",
    steps: "max_rounds",
    tools: "tools",
    allowedtools: "tools",
    disallowedtools: "denied",
    deniedtools: "denied",
    excludetools: "denied",
    permission: "permission",
    permissions: "permission",
    permissionmode: "permissionMode",
    readonly: "readonly",
    coretools: "tools",
    agents: "delegates",
    hooks: "hooks",
    disable: "disabled",
    disabled: "disabled",
  }),
]);
/** A slip in one of these keys would lift a limit. */
const LIMITING_KEYS = ["capabilities", "tools", "approve", "allowedTools", "disallowedTools"];
/** The meanings that are limits wherever they stand. */
const LIMITS = ["capabilities", "tools", "denied", "approve", "permission", "permissionMode", "readonly"];
const MAX_NESTING = 8;

const MODEL_ALIASES = new Map([
  ["inherit", ""],
  ["sonnet", "claude-sonnet-5-5"],
  ["opus", "claude-opus-5-5"],
  ["haiku", "claude-haiku-5-5"],
]);

export const meaningOf = (key: string): string | undefined => MEANINGS.get(plain(key));

/** A definition in arbiter's own fields, which are still to be validated. */
export class Translation {
  readonly fields: Record<string, unknown> = {};
  readonly remarks = new Remarks();
  /** The key under which each field was written. */
  #keys = new Map<PropertyKey, string>();
  #limits: Limits;

  /** `verbs` are the capabilities that it may name. */
  constructor(written: Record<string, unknown>, verbs: readonly string[]) {
    this.#limits = new Limits(verbs, this.remarks);
    const keys = Object.keys(written).filter((key) => written[key] !== null && !IGNORED_KEYS.includes(key));
    if (keys.length > MAX_KEYS) this.remarks.fault([], `must have at most ${MAX_KEYS} keys`);
    // A field under its own name wins over another spelling.
    keys.sort((a, b) => Number(FIELDS.includes(b)) - Number(FIELDS.includes(a)));
    for (const key of keys.slice(0, MAX_KEYS)) this.#read(key, written[key]);
    this.#applyLimits();
    this.#adjustValues();
    if (written.default_max_tokens === true && written.max_tokens === SHOWN_MAX_TOKENS) delete this.fields.max_tokens;
  }

  /** Where a field of the translation stands in what was written. */
  asWritten([field, ...rest]: Field): Field {
    return field === undefined ? [] : [this.#keys.get(field) ?? field, ...rest];
  }

  #read(key: string, value: unknown): void {
    const [limits, at] = [this.#limits, [key]];
    const known = meaningOf(key);
    const buried = (!known || known === "delegates") && this.#buriedLimit(value, at);
    if (buried) return this.remarks.fault(buried, "is a limit that is not read there; move it to the top level");
    const meaning = known ?? this.#guess(key, value);
    if (!meaning) return;
    const isStrings = Array.isArray(value) && value.length <= 100 && value.every((item) => typeof item === "string");
    if (meaning === "capabilities" && isStrings) limits.readCapabilities(value, at);
    else if (meaning === "tools") limits.readTools(value, at);
    else if (meaning === "denied") limits.readDenied(value, at);
    else if (meaning === "permission") limits.readPermissions(value, at);
    else if (meaning === "approve") limits.readApprovals(value, at);
    else if (meaning === "readonly" && value !== false) limits.makeReadOnly();
    else if (meaning === "permissionMode") limits.readMode(value, at);
    else if (meaning === "delegates") limits.readDelegates(value, at);
    else if (meaning === "hooks") limits.readHooks(value, at);
    else if (meaning === "disabled" && value !== false) limits.grantNothing(at, "is set");
    else if (meaning !== "readonly" && meaning !== "disabled") this.#set(meaning, key, value);
  }

  /** The first limit inside a value that is not read. An MCP server's `tools` are its own, and `metadata` describes. */
  #buriedLimit(value: unknown, at: Field): Field | undefined {
    const top = plain(String(at[0]));
    if (typeof value !== "object" || !value || top === "mcpservers" || at.length > MAX_NESTING) return undefined;
    for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      const isLimit = typeof key === "string" && LIMITS.includes(meaningOf(key) ?? "");
      if (isLimit && (top !== "metadata" || this.#limits.isToolList(inner, false))) return [...at, key];
      const deeper = this.#buriedLimit(inner, [...at, key]);
      if (deeper) return deeper;
    }
  }

  #guess(key: string, value: unknown): string | undefined {
    const meant = nearest(key, LIMITING_KEYS);
    if (meant && this.#limits.isToolList(value, meant === "approve")) {
      this.remarks.warn([key], `unknown key ${quoted(key)} is read as "${meant}"; rename it`);
      return meant === "capabilities" ? "tools" : meaningOf(meant);
    }
    this.remarks.warn([key], `unknown key ${quoted(key)}${suggest(key, [...FIELDS, "tools", "description"])}`);
  }

  #set(field: string, key: string, value: unknown): void {
    const earlier = this.fields[field];
    const isText = field === "prompt" || field === "role";
    const text = isText && key !== field && Array.isArray(value) && value.every((line) => typeof line === "string")
      ? value.join("\n")
      : value;
    if (plain(key) !== plain(field) && typeof text !== (isText ? "string" : "number")) {
      this.remarks.warn([key], `${quoted(key)} is ignored, since it is not ${isText ? "text" : "a number"}`);
    } else if (earlier === undefined || earlier === "") {
      this.fields[field] = text;
      this.#keys.set(field, key);
    } else if (field === "prompt" && typeof earlier === "string") this.fields.prompt = `${earlier}\n\n${text}`;
    else this.remarks.warn([key], `${quoted(key)} is ignored, since "${this.#keys.get(field)}" says the same thing`);
  }

  #applyLimits(): void {
    const { fields } = this;
    const { capabilities, approve, commands } = this.#limits;
    // A `capabilities` that is already there is no list of verbs, and is left for validation to refuse.
    if (capabilities) fields.capabilities ??= capabilities;
    if (approve.length) fields.approve = approve;
    const own = fields.commands ?? [];
    if (Array.isArray(own) && commands.length) fields.commands = [...own, ...commands];
    if (fields.commands && this.#limits.forbids("exec")) {
      this.#drop("commands", "commands are ignored, since running commands is switched off");
    }
  }

  #adjustValues(): void {
    const { fields } = this;
    const word = (field: string): string => String(fields[field]).trim().toLowerCase();
    if (MODEL_ALIASES.has(word("model"))) fields.model = MODEL_ALIASES.get(word("model"));
    if (typeof fields.effort === "string") fields.effort = word("effort").replace(/^(xhigh|max)$/, "high");
    if (/^(user|project|local)$/.test(word("memory"))) this.#drop("memory", "memory is ignored; grant /mem instead");
    for (const [field, known] of [["brevity", BREVITIES], ["mode", MODES]] as const) {
      const value = fields[field];
      if (typeof value !== "string" || !value || keywordIn<string>(known, value)) continue;
      this.remarks.warn(this.asWritten([field]), `unknown ${field} ${quoted(value)}; use one of ${known.join(", ")}`);
    }
    for (const [field, { shape }] of [["advisor", advisorSchema], ["memory", memorySchema]] as const) {
      const keys = isObject(fields[field]) ? Object.keys(fields[field]).slice(0, MAX_KEYS) : [];
      for (const key of keys.filter((key) => !Object.hasOwn(shape, key))) {
        this.remarks.warn(
          this.asWritten([field, key]),
          `unknown key ${quoted(key)}${suggest(key, Object.keys(shape))}`,
        );
      }
    }
  }

  #drop(field: string, why: string): void {
    delete this.fields[field];
    this.remarks.warn(this.asWritten([field]), why);
  }
}
