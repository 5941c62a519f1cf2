import { randomHex } from "../base/text.ts";
import type { Config } from "../config/config.ts";
import { makePrivateFolder, readSecret, writeAtomic } from "../config/files.ts";

export interface AdminToken {
  value: string;
  /** Where it came from, in words. */
  source: string;
  /** It was made just now, and has yet to be shown. */
  isNew: boolean;
}

export function loadAdminToken({ home, secrets }: Config): AdminToken {
  const fromEnv = secrets.fromEnv("ARBITER_ADMIN_TOKEN");
  if (fromEnv) return { value: fromEnv, source: "ARBITER_ADMIN_TOKEN", isNew: false };
  const path = `${home}/admin_token`;
  const saved = readSecret(path);
  const value = secrets.add(saved ?? `adm_${randomHex(32)}`);
  if (!saved) {
    makePrivateFolder(home);
    writeAtomic(path, `${value}\n`, 0o600);
  }
  return { value, source: path, isNew: !saved };
}
