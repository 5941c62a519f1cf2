import { UserError } from "../../../base/errors.ts";
import type { Config } from "../../../config/config.ts";

/** A connection URL that has been checked. Only `location` may be shown. */
export interface PostgresAddress {
  url: string;
  location: string;
}

const HOST = String.raw`(?:\[[\w:.%]+\]|[\w.%-]*)(?::\d{1,5})?`;
/**
 * Splits as the driver does. An `@` after the hosts is refused: it means that a password held a bare `/` or `?`, so
 * that part of it would be taken for the host and the database, which errors name.
 */
const SHAPE = new RegExp(
  String.raw`^postgres(?:ql)?://(?:[^/?:]*(?::(?<password>[^/?]*))?@)?` +
    String.raw`(?<place>${HOST}(?:,${HOST})*(?:/[^?@#]*)?)(?:\?(?<query>[^@#]*))?$`,
);
const MAX_URL_CHARS = 8192;
/** Hiding these wherever they occur would garble ordinary text, and so give them away. */
const COMMON_WORD = /^(postgres(ql)?|password)$/;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Checks a URL that came from `source`, and makes its password a secret, both as written and decoded. */
export function postgresAddress(
  url: string,
  source: string,
  { env, secrets }: Pick<Config, "env" | "secrets">,
): PostgresAddress {
  const parts = url.length <= MAX_URL_CHARS ? SHAPE.exec(url)?.groups : undefined;
  if (!parts) {
    throw new UserError(
      `${source} must look like postgres://user:password@host:5432/database, ` +
        "with any / ? # or @ in the password written as %2F %3F %23 or %40",
    );
  }
  const { password = "", place, query = "" } = parts;
  const inQuery = /(?:^|&)password=([^&]*)/.exec(query)?.[1] ?? "";
  for (const written of [password, inQuery, env.text("PGPASSWORD") ?? ""]) {
    if (!COMMON_WORD.test(written)) [written, decoded(written)].forEach((text) => secrets.add(text));
  }
  return { url, location: `postgres://${place}` };
}
