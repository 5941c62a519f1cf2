import { always, type Writ } from "../../agent/writ.ts";
import type { SearchSettings } from "../../integrations/web/search_settings.ts";
import { WEB } from "../traits.ts";

const DEFAULT_HITS = 10;
const MAX_HITS = 20;
const TOP = /(?:^|\s)top=(-?\d+)(?=\s|$)/;

export function searchWrit(settings: SearchSettings): Writ {
  return {
    verb: "search",
    ...WEB,
    isRepeatable: always,
    budget: { perRound: 4 },
    usage: "/search <query> [top=N] - search the web",
    help: `/search <query> [top=N]
Returns the title, description and address of the best N pages (${DEFAULT_HITS}, at most ${MAX_HITS}); /fetch one \
to read it. "Exact phrases", -word and site:example.com work. Limits: 4 searches a reply, 400 characters, 50 words.`,
    async run({ args }, { signal }) {
      const query = args.replace(TOP, "").trim();
      if (!query) return "ERR: usage: /search <query> [top=N]";
      const count = Math.max(1, Math.min(MAX_HITS, Number(TOP.exec(args)?.[1] ?? DEFAULT_HITS)));
      const { searchBrave } = await import("../../integrations/web/brave.ts");
      const hits = await searchBrave(settings, query, count, signal);
      const entries = hits.map(({ title, description, url }, i) =>
        [`${i + 1}. ${title}`, description, url].filter(Boolean).join("\n   ")
      );
      return entries.join("\n") || "OK: no results; try other words";
    },
  };
}
