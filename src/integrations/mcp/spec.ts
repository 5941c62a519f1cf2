// A server of the registry, with its variables filled in.

export interface Program {
  command: string;
  args: string[];
  env: Record<string, string>;
  cwd: string;
}

export interface Endpoint {
  url: string;
  headers: Record<string, string>;
  type: "http" | "sse";
}

export interface McpServerSpec {
  name: string;
  launch: Program | Endpoint;
  /** It is Playwright's server, under whichever name. */
  isBrowser: boolean;
  /** Names, in which `*` stands for any text. Without `tools`, all that are not excluded are offered. */
  tools?: string[];
  excludedTools: string[];
  initTimeoutMs: number;
  callTimeoutMs: number;
  /** The limit for a call that reports progress. */
  maxCallMs: number;
  /** Why it cannot start. The other servers still can. */
  fault?: string;
}
