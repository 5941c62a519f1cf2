import { lookup } from "node:dns/promises";
import ipaddr from "ipaddr.js";
import { UserError } from "../../base/errors.ts";

/** `host[:port]` exceptions from `ARBITER_FETCH_ALLOW`, or `"any"` for an address that the user typed. */
export type Allowed = readonly string[] | "any";

export interface Address {
  address: string;
  family: number;
}

export function isPublicAddress(text: string): boolean {
  const address = ipaddr.process(text);
  // Only 2000::/3 is global; ipaddr.js also calls the IPv4-compatible block, and unassigned ones, unicast.
  return address.range() === "unicast" && (address.kind() === "ipv4" || address.match(ipaddr.parseCIDR("2000::/3")));
}

const portOf = (url: URL): string => url.port || (url.protocol === "https:" ? "443" : "80");

export function isAllowed(url: URL, allowed: Allowed): boolean {
  if (allowed === "any") return true;
  return allowed.some((entry) => {
    const [, host, port] = /^(.*?)(?::(\d+))?$/.exec(ipaddr.IPv6.isValid(entry) ? `[${entry}]` : entry)!;
    return URL.parse(`http://${host}`)?.hostname === url.hostname && (!port || port === portOf(url));
  });
}

export function parseWebUrl(text: string, base?: URL): URL {
  const url = URL.parse(text, base);
  if (!url || !/^https?:$/.test(url.protocol)) throw new UserError("the address must start with http:// or https://");
  return url;
}

/** The addresses of a URL's host, all of them checked. Connect to these: a second look-up could answer otherwise. */
export async function checkedAddresses(url: URL, allowed: Allowed): Promise<Address[]> {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const addresses = ipaddr.isValid(host)
    ? [{ address: host, family: host.includes(":") ? 6 : 4 }]
    : await lookup(host, { all: true }).catch(() => []);
  if (!addresses.length) throw new UserError(`cannot find the host ${host}`);
  if (isAllowed(url, allowed) || addresses.every(({ address }) => isPublicAddress(address))) return addresses;
  throw new UserError(`${host} is not a public address; to allow it, add ${url.host} to ARBITER_FETCH_ALLOW`);
}
