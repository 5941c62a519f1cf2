import { randomHex } from "../../base/text.ts";
import type { Config } from "../../config/config.ts";
import { makePrivateFolder, readSecret, writeAtomic } from "../../config/files.ts";

export interface AdminToken {
  value: string;
  /** Where it came from, in words. */
  source: string;
  /** Present on a token that was made just now. Call it only when the token is about to be shown. */
  save?(): void;
}

export function loadAdminToken({ home, secrets }: Config): AdminToken {
  const fromEnv = secrets.fromEnv("ARBITER_ADMIN_TOKEN");
  if (fromEnv) return { value: fromEnv, source: "ARBITER_ADMIN_TOKEN" };
  const source = `${home}/admin_token`;
  const saved = secrets.add(readSecret(source));
  if (saved) return { value: saved, source };
  const value = `adm_${randomHex(32)}`;
  const save = (): void => {
    makePrivateFolder(home);
    writeAtomic(source, `${value}\n`, 0o600);
  };
  return { value, source, save };
}
