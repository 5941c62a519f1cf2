const MAX_COOKIES = 50;

interface Cookie {
  pair: string;
  domain: string;
  /** It named no domain, so it does not go to the hosts below its own. */
  isForHostOnly: boolean;
  path: string;
  isSecure: boolean;
}

const isWithin = (host: string, domain: string): boolean => host === domain || host.endsWith(`.${domain}`);

/** The cookies of one chain of redirects, after RFC 6265. Nothing outlasts the chain. */
export class Cookies {
  #kept = new Map<string, Cookie>();

  take(url: URL, headers: readonly string[] = []): void {
    for (const header of headers) {
      const [pair, ...rest] = header.split(";").map((part) => part.trim());
      const attribute = (name: string): string | undefined =>
        rest.findLast((part) => part.toLowerCase().split("=")[0].trim() === name)?.replace(/^[^=]*=?\s*/, "");
      const named = attribute("domain")?.replace(/^\./, "").toLowerCase();
      const domain = named || url.hostname;
      // A bare suffix such as `com`, or the end of an IP address, is nobody's own.
      const isOwn = domain === url.hostname || (isWithin(url.hostname, domain) && /\.[a-z]/.test(domain));
      if (!pair.includes("=") || !isOwn) continue;
      const path = attribute("path")?.startsWith("/")
        ? attribute("path")!
        : url.pathname.replace(/\/[^/]*$/, "") || "/";
      const key = `${pair.split("=")[0]};${domain};${path}`;
      const age = attribute("max-age");
      const hasExpired = age ? Number(age) <= 0 : Date.parse(attribute("expires") ?? "") <= Date.now();
      this.#kept.delete(key);
      if (hasExpired || this.#kept.size >= MAX_COOKIES) continue;
      this.#kept.set(key, { pair, domain, isForHostOnly: !named, path, isSecure: attribute("secure") !== undefined });
    }
  }

  /** The `Cookie` header for a request, or `""`. */
  for({ hostname, pathname, protocol }: URL): string {
    return [...this.#kept.values()].filter(({ domain, isForHostOnly, path, isSecure }) =>
      (isForHostOnly ? hostname === domain : isWithin(hostname, domain)) &&
      `${pathname}/`.startsWith(path.replace(/\/?$/, "/")) && (!isSecure || protocol === "https:")
    ).map(({ pair }) => pair).join("; ");
  }
}
