export type { ProviderWatcher } from "./types.ts";
