import { nameOf } from "../../base/paths.ts";

/** Words that run the command that follows them. */
const PREFIX =
  /^(\w+=.*|-.*|\d+[smhd]?|!|\{\}?|if|then|else|elif|do|while|until|env|exec|eval|command|time|timeout|nice|nohup|xargs|busybox|(ba|z|da)?sh)$/;

/** For each program, the arguments that make it destructive. */
const RULES: [program: RegExp, args: RegExp][] = [
  [/^(sudo|doas|su|mkfs(\..*)?|mkswap|wipefs|fdisk|parted|shred|shutdown|reboot|halt|poweroff|dropdb)$/, /^/],
  [/^rm$/, / (-[a-zA-Z]*[rR]|--recursive)/],
  [/^(chmod|chown|chgrp)$/, / (-[a-zA-Z]*R|--recursive)/],
  [/^dd$/, / of=\/dev\/(?!null)/],
  [/^find$/, / (-delete|-exec(dir)? rm)\b/],
  [
    /^git$/,
    / push\b.* (-[a-z]*[fd]\b|--force|--delete|--mirror|[+:]\S)| reset\b.* --hard| clean\b.* (-[a-zA-Z]*f|--force)/,
  ],
  [/^git$/, / (checkout|restore)( --)? \.( |$)| branch\b.* -D\b| stash (drop|clear)\b/],
  [/^(docker|podman)$/, / (prune|volume rm)\b/],
  [/^(kubectl|helm|terraform|tofu)$/, / (delete|uninstall|destroy)\b/],
  [/^(psql|mysql|sqlite3)$/, /\b(drop (table|database|schema)|truncate)\b/i],
  [/^crontab$/, / -r\b/],
];

/**
 * The part of a command line that plainly destroys something, if there is one. This guards against accidents: a
 * script or an unusual spelling gets past it.
 */
export function destructivePart(command: string): string | undefined {
  const device = />\s*\/dev\/(sd|nvme|vd|xvd|disk|mmcblk)\w*/.exec(command);
  if (device) return device[0];
  for (const part of command.split(/[;&|()`\n]/)) {
    const words = part.replace(/["'\\]/g, "").split(/\s+/).filter(Boolean);
    const start = words.findIndex((word) => !PREFIX.test(word.includes("=") ? word : nameOf(word)));
    if (start < 0) continue;
    const args = ` ${words.slice(start + 1).join(" ")}`;
    if (RULES.some((rule) => rule[0].test(nameOf(words[start])) && rule[1].test(args))) return part.trim();
  }
}
