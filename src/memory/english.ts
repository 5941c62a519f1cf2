// The word lists of search. Stored terms depend on IRREGULAR, so a change to it needs a migration that rewrites them.

const list = (text: string): string[] => text.trim().split(/\s+/);

/** Dropped from a query, unless nothing else is left. "not" and "may" are missing on purpose. */
export const STOPWORDS: ReadonlySet<string> = new Set(list(`
  a an the this that these those some any each every all both either neither other another such much many more most
  i me my mine myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers
  herself it its itself they them their theirs themselves there something anything someone anyone
  am is are was were be been being do does did done doing have has had having
  will would shall should can could might must
  what when where which who whom whose why how
  about above across after against along among around as at before behind below between by down during for from in
  into of off on onto out over since through to toward towards under until up upon with within without
  and but or nor so yet if then than because while although though whether also
  tell tells told telling say says said saying ask asks asked asking talk talks talked talking
  mention mentions mentioned mentioning remember remembers remembered remembering recall recalls recalled recalling
  know knows knew known knowing get gets got gotten getting make makes made making take takes took taken taking
  go goes went gone going
`));

/** The forms that no stemmer can reach, each to its base. Those that are also other words (left, saw) are not here. */
export const IRREGULAR: ReadonlyMap<string, string> = new Map(
  list(`
    become:became begin:began,begun bite:bitten blow:blew,blown break:broke,broken bring:brought build:built
    buy:bought catch:caught choose:chose,chosen come:came deal:dealt dig:dug draw:drew,drawn drink:drank,drunk
    drive:drove,driven eat:ate,eaten fall:fell,fallen feed:fed feel:felt fight:fought find:found fly:flew,flown
    forget:forgot,forgotten freeze:froze,frozen give:gave,given grow:grew,grown hang:hung hear:heard hide:hid,hidden
    hold:held keep:kept lead:led learn:learnt lend:lent lose:lost mean:meant meet:met pay:paid ride:rode,ridden
    ring:rang run:ran see:seen seek:sought sell:sold send:sent shake:shook,shaken shoot:shot show:shown
    sing:sang,sung sit:sat sleep:slept speak:spoke,spoken spend:spent stand:stood steal:stole,stolen stick:stuck
    swim:swam,swum teach:taught think:thought throw:threw,thrown understand:understood wake:woke,woken
    wear:wore,worn win:won write:wrote,written
    child:children foot:feet man:men mouse:mice person:people tooth:teeth wife:wives woman:women
  `).flatMap((item) => {
    const [base, ...forms] = item.split(/[:,]/);
    return forms.map((form) => [form, base] as const);
  }),
);

export const MONTHS: readonly string[] = list(
  "january february march april may june july august september october november december",
);

export const WEEKDAYS: readonly string[] = list("sunday monday tuesday wednesday thursday friday saturday");
