import { suggest } from "../../../base/suggest.ts";
import { isObject } from "../../../config/validate.ts";
import { capabilityVerb } from "../capabilities.ts";
import { permissionRules } from "./permission_rules.ts";
import { type Field, quoted, type Remarks } from "./remarks.ts";
import { familyOf, isEverything, plain, splitEntries, toolNamed } from "./tool_names.ts";

/** An empty list would grant everything. `/help` is always granted, so a list of it alone adds nothing. */
export const NO_CAPABILITIES = ["/help"];
/** What is granted by a definition that only forbids. It cannot delegate, or another agent could do the forbidden. */
const UNLESS_FORBIDDEN = ["read", "write", "exec", "fetch", "mem", "mcp"];
const ACTING = [...UNLESS_FORBIDDEN, "agent", "a2a", "schedule"];
const MAX_ENTRIES = 1000;
/** The values of `permissionMode` that forbid nothing, and the hooks that can refuse a call, in `plain` spelling. */
const OPEN_MODES = ["default", "acceptedits", "auto", "bypasspermissions"];
const GUARDS = ["pretooluse", "beforetool"];

const isOn = (value: unknown): boolean => /^(true|yes|on|allow)$/i.test(String(value));
const asCapabilities = (verbs: string[]): string[] => [...new Set(verbs)].map((verb) => `/${verb}`);

/** Gathers each way in which a definition limits its tools. What cannot be understood grants less, never more. */
export class Limits {
  /** Command prefixes, from entries such as `Bash(git log:*)`. */
  readonly commands: string[] = [];
  readonly approve: string[] = [];
  #allowed?: string[];
  #denied = new Set<string>();

  constructor(private verbs: readonly string[], private remarks: Remarks) {}

  /** `undefined` if nothing is limited. */
  get capabilities(): string[] | undefined {
    if (!this.#allowed && !this.#denied.size) return undefined;
    const left = (this.#allowed ?? asCapabilities(UNLESS_FORBIDDEN))
      .filter((entry) => !this.forbids(capabilityVerb(entry)));
    return left.length ? left : NO_CAPABILITIES;
  }

  forbids(verb: string): boolean {
    return familyOf(verb).some((relative) => this.#denied.has(relative));
  }

  /** arbiter's own list, which is kept as it is written. */
  readCapabilities(entries: string[], at: Field): void {
    entries.forEach((entry, i) => {
      if (this.verbs.includes(capabilityVerb(entry))) return;
      this.remarks.warn([...at, i], `unknown capability ${quoted(entry)}${this.#hint(entry)}`);
    });
    if (entries.length) this.#allow(entries, at);
  }

  /** `tools`: a list, a string of them, or a map to booleans. */
  readTools(value: unknown, at: Field): void {
    if (!isObject(value)) return this.#allowTools(this.#entries(value, at) ?? [], at);
    const names = Object.keys(value).slice(0, MAX_ENTRIES);
    const on = names.filter((name) => isOn(value[name]));
    const off = names.filter((name) => !isOn(value[name]) && !isEverything(name));
    if (on.length || off.length < Object.keys(value).length || !off.length) this.#allowTools(on, at);
    for (const name of off) this.#deny(name, [...at, name]);
    for (const name of on) {
      if (!this.forbids(toolNamed(name, this.verbs)?.verb ?? "")) continue;
      this.remarks.warn([...at, name], `${quoted(name)} is not granted, since it goes with a tool that is off`);
    }
  }

  /** `disallowedTools` */
  readDenied(value: unknown, at: Field): void {
    for (const entry of this.#entries(value, at) ?? ["*"]) this.#deny(entry, at);
  }

  /** `permission`: `allow`, `ask` or `deny` for each tool, or for each pattern of its arguments. */
  readPermissions(value: unknown, at: Field): void {
    const rules = permissionRules(value, MAX_ENTRIES);
    if (!rules) return this.grantNothing(at, `must give allow, ask or deny for up to ${MAX_ENTRIES} tools`);
    const permitted: string[] = [];
    const partly: string[] = [];
    let deniesTheRest = false;
    for (const [name, rule] of rules) {
      const levels = isObject(rule) ? Object.values(rule) : [rule];
      if (new Set(levels).size > 1) {
        this.remarks.warn(
          [...at, name],
          `patterns are not read, so the strictest rule holds for all of ${quoted(name)}`,
        );
      }
      if (levels.every((level) => level === "ask" || isOn(level))) {
        // What its patterns do not match falls under the rule for all tools.
        if (!isObject(rule) || "*" in rule) permitted.push(name);
        else partly.push(name);
        if (!levels.includes("ask")) continue;
        if (!this.#gate(name)) this.#deny(name, [...at, name]);
      } else if (isEverything(name)) deniesTheRest = true;
      else this.#deny(name, [...at, name]);
    }
    if (!deniesTheRest) return;
    this.#allowTools(permitted.filter((name) => !isEverything(name)), at);
    for (const name of partly) {
      this.remarks.warn([...at, name], `${quoted(name)} is not granted, since only some patterns of it are allowed`);
    }
  }

  /** `permissionMode`. Under `dontAsk`, all that would need a question is refused. */
  readMode(value: unknown, at: Field): void {
    const [key, mode] = [String(at[0]), typeof value === "string" ? plain(value) : ""];
    if (OPEN_MODES.includes(mode)) return this.remarks.warn(at, `${key} is ignored; use approve and commands`);
    if (mode !== "plan") this.remarks.warn(at, `this ${key} is read as "plan"; use tools, approve and commands`);
    this.makeReadOnly();
  }

  /** `agents`: those that it may delegate to. */
  readDelegates(value: unknown, at: Field): void {
    if ([value].flat().includes("*")) return;
    this.#denied.add("agent");
    if (Array.isArray(value) && !value.length) return;
    this.remarks.warn(at, "delegation cannot be limited to some agents, so it is off; remove this key to allow it");
  }

  /** `hooks` are not run. One that comes before a tool may be there to refuse it, so a person decides in its place. */
  readHooks(value: unknown, at: Field): void {
    const guards = Object.entries(isObject(value) ? value : {}).filter(([event]) => GUARDS.includes(plain(event)));
    for (const hook of guards.flatMap(([, hooks]) => hooks).slice(0, MAX_ENTRIES)) {
      const matcher = isObject(hook) && typeof hook.matcher === "string" ? hook.matcher : "*";
      if (!matcher.split("|", MAX_ENTRIES).every((name) => this.#gate(name.trim()))) this.#gate("*");
    }
    this.remarks.warn(at, `hooks are not run${guards.length ? ", so the tools that they check need approval" : ""}`);
  }

  /** `why` is the end of a sentence that starts with the key. */
  grantNothing(at: Field, why: string): void {
    this.#allowed = [];
    this.remarks.warn(at, `${String(at[0])} ${why}, so no tool is granted`);
  }

  makeReadOnly(): void {
    for (const verb of ACTING) if (verb !== "read" && verb !== "fetch") this.#denied.add(verb);
  }

  /** An entry that is not understood is a fault, since the verb that it meant would run without a question. */
  readApprovals(value: unknown, at: Field): void {
    const entries = typeof value === "string" ? splitEntries(value) : value;
    if (!Array.isArray(entries) || entries.length > 100) {
      return this.remarks.fault(at, 'must be a list of up to 100 verbs, such as ["/exec"]');
    }
    entries.forEach((entry, i) => {
      const text = String(entry).trim();
      if (this.verbs.includes(capabilityVerb(text))) this.approve.push(text);
      else if (typeof entry !== "string" || !this.#gate(text)) {
        return this.remarks.fault([...at, i], `names no verb: ${quoted(text)}${this.#hint(text)}`);
      }
      if (!/[\s(]/.test(text)) return;
      this.remarks.warn([...at, i], `only the verb of ${quoted(text)} counts, and every use of it needs approval`);
    });
  }

  /** Whether a value under a mistyped key looks like a list of tools. */
  isToolList(value: unknown, isStrict: boolean): boolean {
    const entries = typeof value === "string" ? splitEntries(value) : isObject(value) ? Object.keys(value) : value;
    const isTool = (entry: unknown): boolean => typeof entry === "string" && !!toolNamed(entry, this.verbs);
    return Array.isArray(entries) && (isStrict ? entries.every(isTool) : entries.some(isTool));
  }

  #hint(entry: string): string {
    const verb = toolNamed(entry, this.verbs)?.verb ?? capabilityVerb(entry);
    return suggest(`/${verb}`, asCapabilities([...this.verbs]));
  }

  #entries(value: unknown, at: Field): string[] | undefined {
    const items = typeof value === "string" ? [value] : value;
    if (Array.isArray(items) && items.every((item) => typeof item === "string")) {
      const entries = items.flatMap((item) => item.includes(",") || item === value ? splitEntries(item) : item.trim());
      if (entries.length <= MAX_ENTRIES) return entries;
    }
    this.remarks.warn(at, `${String(at[0])} must be a list of up to ${MAX_ENTRIES} names, so no tool is granted`);
  }

  #allow(entries: string[], at: Field): void {
    if (!this.#allowed) return void (this.#allowed = entries);
    this.remarks.warn(at, "there are two lists of tools, so only what both name is granted; keep one");
    const verbs = new Set(entries.flatMap((entry) => familyOf(capabilityVerb(entry))));
    this.#allowed = this.#allowed.filter((entry) => verbs.has(capabilityVerb(entry)));
  }

  #allowTools(entries: string[], at: Field): void {
    if (entries.some(isEverything)) return;
    const verbs: string[] = [];
    const unknown: string[] = [];
    for (const entry of entries) {
      const tool = toolNamed(entry, this.verbs);
      const prefix = tool?.verb === "exec" && tool.scope?.match(/^([^*]*[^*\s:])[: ]\*$/)?.[1];
      const skip = (why: string): void => this.remarks.warn(at, `${quoted(entry)} is not granted: ${why}`);
      if (prefix) this.commands.push(prefix);
      else if (!tool) unknown.push(quoted(entry) + this.#hint(entry));
      else if (tool.scope !== undefined) skip(`/${tool.verb} cannot be granted in part; name it to grant all of it`);
      else if (/^search$/i.test(entry)) skip("it may mean files or the web; write Grep or WebSearch");
      else verbs.push(tool.verb);
    }
    if (unknown.length) this.remarks.warn(at, `unknown tools are not granted: ${unknown.slice(0, 10).join(", ")}`);
    this.#allow(asCapabilities(verbs), at);
  }

  #deny(entry: string, at: Field): void {
    if (isEverything(entry)) return void (this.#allowed = []);
    const tool = toolNamed(entry, this.verbs);
    if (tool) this.#denied.add(tool.verb);
    if (tool?.scope) this.remarks.warn(at, `${quoted(entry)} switches off all of /${tool.verb}`);
    if (tool?.verb === "skill") this.remarks.warn(at, "/skill cannot be switched off; a skill grants nothing");
    if (tool) return;
    if (this.#allowed) return this.remarks.warn(at, `${quoted(entry)}${this.#hint(entry)} is off but unknown`);
    this.remarks.warn(at, `${quoted(entry)}${this.#hint(entry)} is off but unknown, so the agent may only read`);
    for (const verb of ACTING) if (verb !== "read") this.#denied.add(verb);
  }

  #gate(name: string): boolean {
    const verb = toolNamed(name, this.verbs)?.verb;
    const verbs = isEverything(name) ? ACTING : verb ? [verb] : [];
    const gated = asCapabilities(verbs.flatMap(familyOf).filter((verb) => this.verbs.includes(verb)));
    this.approve.push(...gated.filter((entry) => !this.approve.includes(entry)));
    return verbs.length > 0;
  }
}
