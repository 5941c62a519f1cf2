// deno-lint-ignore-file no-control-regex

export type Style = (text: string) => string;

const sgr = (on: string, off: string): Style => (text) => text && `\x1b[${on}m${text}\x1b[${off}m`;
const shade = (index: number): Style => sgr(`38;5;${index}`, "39");

export const plain: Style = (text) => text;
export const bold = sgr("1", "22");
export const dim = sgr("2", "22");
export const italic = sgr("3", "23");
export const underline = sgr("4", "24");
export const inverse = sgr("7", "27");
export const struck = sgr("9", "29");

/** Mid-tones of the 256-colour cube, which read on white and on black alike. */
export const COLOURS = {
  blue: shade(32),
  orange: shade(166),
  green: shade(34),
  purple: shade(134),
  teal: shade(30),
  pink: shade(168),
  gold: shade(136),
  violet: shade(99),
  olive: shade(64),
};

export const accent = COLOURS.blue;
export const good = COLOURS.green;
export const caution = COLOURS.gold;
export const bad = shade(167);

/** An agent keeps its colour from run to run. Blue is for `index` alone, and the factor spreads the starters. */
export function colourOf(agentId: string): keyof typeof COLOURS {
  const [own, ...others] = Object.keys(COLOURS) as (keyof typeof COLOURS)[];
  const hash = [...agentId].reduce((sum, char) => (sum * 68 + char.charCodeAt(0)) % 65_521, 0);
  return agentId === "index" ? own : others[hash % others.length];
}

export const agentName = (agentId: string): string => bold(COLOURS[colourOf(agentId)](agentId));

export const unstyled = (text: string): string => text.replace(/\x1b\[[\d;]*m/g, "");

/** For `NO_COLOR`: weight and slant stay. The wrapper merges codes, so a colour may share a sequence with them. */
export function withoutColour(text: string): string {
  return text.replace(/\x1b\[([\d;]*)m/g, (_, codes: string) => {
    const kept = codes.replace(/38;5;\d+|39/g, "").split(";").filter(Boolean);
    return kept.length ? `\x1b[${kept.join(";")}m` : "";
  });
}
