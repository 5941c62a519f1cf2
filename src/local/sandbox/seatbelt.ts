import { isInside, parentOf } from "../../base/paths.ts";
import type { Backend, BackendOptions } from "./backend.ts";

/** The least that a shell and ordinary tools need. Everything else is denied. */
const BASE = `(version 1)
(deny default)
(allow process-exec process-fork sysctl-read file-read* ipc-posix-sem pseudo-tty)
(allow process-info* signal (target same-sandbox))
(deny sysctl-read (sysctl-name-prefix "kern.proc"))
(allow file-write-data file-ioctl (literal "/dev/null") (literal "/dev/zero") (subpath "/dev/fd"))
(allow mach-lookup (global-name "com.apple.system.opendirectoryd.libinfo"))`;

const NETWORK = `(allow system-socket)
(allow network-outbound (remote ip) (literal "/private/var/run/mDNSResponder"))
(allow network-bind network-inbound (local ip))
(allow mach-lookup (global-name "com.apple.trustd.agent") (global-name "com.apple.SystemConfiguration.configd")
  (global-name "com.apple.SystemConfiguration.DNSConfiguration"))`;

/** macOS. The last rule that matches wins. Paths go in as parameters, so that none is read as part of the profile. */
export function seatbelt({ layout, hasNetwork, folder }: BackendOptions): Backend {
  const { writable, locked, hidden } = layout;
  const tmp = `${folder}/tmp`;
  const parameters: string[] = [];
  const rules = (rule: string, filter: string, paths: string[]): string[] =>
    paths.map((path) => `(${rule} (${filter} (param "P${parameters.push(path) - 1}")))`);
  const above = (path: string): string[] =>
    writable.some((tree) => isInside(tree, parentOf(path))) ? [parentOf(path), ...above(parentOf(path))] : [];
  const profile = [
    BASE,
    ...hasNetwork ? [NETWORK] : [],
    ...rules("allow file-write*", "subpath", [...writable, tmp]),
    ...rules("deny file-write*", "subpath", locked),
    ...rules("deny file-write-unlink", "literal", [...new Set([...locked, ...hidden].flatMap(above))]),
    ...rules("deny file-read* file-write*", "subpath", hidden),
  ].join("\n");
  const definitions = parameters.map((path, i) => `-DP${i}=${path}`);
  return {
    advice: "sandbox-exec is part of macOS, and cannot start inside another sandbox",
    wrap: (argv) => ["/usr/bin/sandbox-exec", "-p", profile, ...definitions, "/usr/bin/env", `TMPDIR=${tmp}`, ...argv],
  };
}
