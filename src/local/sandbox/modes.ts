export const SANDBOX_MODES = ["off", "workspace", "read-only"] as const;
export type SandboxMode = typeof SANDBOX_MODES[number];
