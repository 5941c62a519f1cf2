import { nameOf, parentOf } from "../../base/paths.ts";
import type { Config } from "../../config/config.ts";

const REFERENCE = /\$\{(?:(?:env:)?([A-Za-z_]\w*|\/)(?::-([^}]*))?|((?:input|command|config|file):[^}]*))\}/g;
/** Hiding these would break every other child process, and garble the paths that agents read. */
const ORDINARY = /^(\w*PATH|\w*HOME|\w*_DIR|\w*_ROOT|PWD|TMPDIR|USER|LOGNAME|SHELL|TERM|LANG|LC_\w+|TZ|DISPLAY)$/;
const CREDENTIAL = /key|token|secret|passw|authorization|cookie|credential|bearer|_(pat|pass|dsn|auth)\b/i;
const PASSWORD_IN_ADDRESS = /:\/\/[^/\s]*:[^/\s]*@/;

type Values = Record<string, string | number | boolean>;

/** Fills in the `${…}` of one registry entry, and makes secrets of what may be credentials. */
export class Variables {
  /** What the user must do before the entry can start. */
  readonly needs = new Set<string>();
  #editors: Map<string, string>;

  constructor(private config: Config) {
    const { cwd, home } = config;
    this.#editors = new Map([
      ["workspaceFolder", cwd],
      ["workspaceRoot", cwd],
      ["workspaceFolderBasename", nameOf(cwd)],
      ["userHome", parentOf(home)],
      ["pathSeparator", "/"],
      ["/", "/"],
    ]);
  }

  /** For `env` and `headers`, where any variable may be a credential. */
  inValues(given: Values): Record<string, string> {
    return Object.fromEntries(
      Object.entries(given).map(([key, written]) => {
        const value = this.#fill(String(written), {}, () => true);
        const isCredential = CREDENTIAL.test(key) && !ORDINARY.test(key);
        if (isCredential) this.config.secrets.add(value.replace(/^(bearer|basic|token) +/i, ""));
        return [key, value];
      }),
    );
  }

  /**
   * For an argument or an address, where most variables name a project or a place. `own` is the entry's `env`, which
   * wins, and `before` the argument before this one, such as `--api-key`.
   */
  inText(text: string, own: Record<string, string> = {}, before = ""): string {
    const isMarked = CREDENTIAL.test(`${before.startsWith("-") ? before : ""} ${text}`) ||
      PASSWORD_IN_ADDRESS.test(text);
    return this.#fill(text, own, (value) => isMarked || PASSWORD_IN_ADDRESS.test(value));
  }

  #fill(text: string, own: Record<string, string>, isSecret: (value: string) => boolean): string {
    const { env, secrets } = this.config;
    return text.replace(REFERENCE, (whole, name: string, fallback?: string, editorsOwn?: string) => {
      if (editorsOwn) {
        this.needs.add(`write an environment variable, as \${NAME}, in place of ${whole} in mcp_servers.json`);
        return "";
      }
      const given = this.#editors.get(name) ?? (Object.hasOwn(own, name) ? own[name] : undefined);
      if (given !== undefined) return given;
      const found = Object.hasOwn(env.all, name) ? env.text(name) : undefined;
      if (found !== undefined && !ORDINARY.test(name) && isSecret(found)) secrets.fromEnv(name);
      if ((found ?? fallback) === undefined) this.needs.add(`set ${name}, which mcp_servers.json refers to`);
      return found ?? fallback ?? "";
    });
  }
}
