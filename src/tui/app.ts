import { within } from "../base/async.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { MemoryPad } from "../store/memory/scratchpads.ts";
import type { HostOptions, LocalHost } from "../local/host.ts";
import type { Models } from "../models/models.ts";
import type { loadTraces } from "../runs/observers/traces/load.ts";
import { Conversation, emptyConversation, type SavedConversation } from "./conversation/conversation.ts";
import { FileVersions } from "./conversation/versions.ts";
import { Menu } from "./input/menu.ts";
import {
  arrange,
  type Direction,
  type Layout,
  leavesOf,
  mapLeaves,
  MIN_HEIGHT,
  MIN_WIDTH,
  remove,
  split,
} from "./panes/layout.ts";
import { InputLog } from "./input/history.ts";
import type { Loop } from "./loops/loop.ts";
import { Pane, type PaneOwner } from "./panes/pane.ts";
import { Questions } from "./questions/questions.ts";
import { Archive } from "./session/archive.ts";
import { MAX_PANES, type Snapshot } from "./session/snapshot.ts";
import type { SessionStore } from "./session/store.ts";
import { Team } from "./team.ts";
import type { Display } from "./terminal/display.ts";
import { Highlighter } from "./view/highlight.ts";
import { UsageTotals } from "./panes/usage.ts";

export interface TuiOptions extends HostOptions {
  verbose?: boolean;
}

/** How long cancelled turns get, at exit, to add what their tools did to the history. */
const SETTLE_MS = 500;

/** The state of the UI. It draws nothing and reads no keys. */
export class App implements PaneOwner {
  layout: Layout<Pane>;
  focused: Pane;
  isZoomed = false;
  /** Ctrl-w was pressed, and the chord's second key is awaited. */
  isInChord = false;
  isVerbose: boolean;
  takesMouse: boolean;
  /** What the focused pane's draft may become. */
  readonly menu = new Menu();
  /** The host's, until `/login` loads them anew. */
  models: Models;
  traces?: Awaited<ReturnType<typeof loadTraces>>;
  /** Shown for agents that name no model. */
  defaultModel?: string;
  readonly team: Team;
  readonly usage: UsageTotals;
  readonly sharedPad: MemoryPad;
  readonly questions: Questions = new Questions(this);
  readonly loops = new Map<string, Loop>();
  loopsStarted = 0;
  readonly inputLog: InputLog;
  readonly archive: Archive;
  readonly versions: FileVersions;
  readonly highlighter = new Highlighter();
  #saveFault = "";
  #isClosed = false;
  #lifetime = new AbortController();

  constructor(
    readonly host: LocalHost,
    readonly display: Display,
    private store: SessionStore,
    readonly options: TuiOptions,
  ) {
    const { layout, focus, models, totals, shared_pad, mouse } = store.restored;
    this.models = host.models;
    this.takesMouse = mouse;
    this.archive = new Archive(host.config);
    this.versions = new FileVersions(`${host.config.home}/undo`);
    this.inputLog = new InputLog(host.config);
    this.layout = mapLeaves(layout, (saved) => new Pane(this, saved));
    this.focused = this.panes[focus] ?? this.panes[0];
    this.isVerbose = !!options.verbose;
    this.team = new Team(host.agents, models, options.model);
    this.usage = new UsageTotals(totals);
    this.sharedPad = new MemoryPad(shared_pad);
  }

  /** Aborts when the UI closes. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  get panes(): Pane[] {
    return leavesOf(this.layout);
  }

  /** Where to tell of something that a pane started: there while it is open, and otherwise in the focused pane. */
  paneFor(origin: Pane | undefined): Pane {
    return origin && this.panes.includes(origin) ? origin : this.focused;
  }

  modelOf(agentId: string): string {
    const own = this.host.agents.find(agentId) && this.team.addressed(agentId).model;
    return own || this.defaultModel || "no model";
  }

  redraw(): void {
    this.display.invalidate();
  }

  bell(): void {
    this.display.bell();
  }

  hasRoomToSplit(at: Pane, direction: Direction): boolean {
    const layout = split<Pane | undefined>(this.layout, at, undefined, direction);
    return arrange(layout, this.display.terminal.size()).places.values()
      .every(({ width, height }) => direction === "row" ? width >= MIN_WIDTH : height >= MIN_HEIGHT);
  }

  /** Opens a pane right of, or below, another. The focus stays. */
  split(at: Pane, direction: Direction, agentId = "index"): Pane {
    if (this.panes.length >= MAX_PANES) throw new UserError(`${MAX_PANES} panes are open; close one with Ctrl-w c`);
    if (!this.hasRoomToSplit(at, direction)) {
      const least = direction === "row" ? `${MIN_WIDTH} columns` : `${MIN_HEIGHT} rows`;
      throw new UserError(`no room for another pane: each needs ${least}; enlarge the window, or close one`);
    }
    const pane = new Pane(this, emptyConversation(agentId));
    at.dismissWelcome();
    this.layout = split(this.layout, at, pane, direction);
    this.isZoomed = false;
    return pane;
  }

  closePane(pane: Pane): void {
    if (this.panes.length === 1) throw new UserError("the last pane stays open; /quit leaves arbiter");
    this.layout = remove(this.layout, pane);
    this.focused = this.panes[0];
    this.isZoomed = false;
    pane.close();
    this.questions.leave(pane);
    this.archive.add(within(SETTLE_MS, pane.settled).then(() => pane.conversation.snapshot()));
  }

  /** Puts a conversation in a pane that is running no turn. The one that was there goes to the archive. */
  replaceConversation(pane: Pane, saved: SavedConversation): void {
    this.archive.add(Promise.resolve(pane.conversation.snapshot()));
    pane.conversation = new Conversation(saved);
  }

  focusNext(): void {
    const { panes } = this;
    this.focused = panes[(panes.indexOf(this.focused) + 1) % panes.length];
  }

  /** Returns whether it worked. A failure is shown once, and the next save tries again. */
  async save(): Promise<boolean> {
    if (this.#isClosed) return false;
    try {
      await this.#write();
      this.#saveFault = "";
    } catch (error) {
      if (messageOf(error) !== this.#saveFault) this.focused.fail(`the session is not saved: ${messageOf(error)}`);
      this.#saveFault = messageOf(error);
    }
    return !this.#saveFault;
  }

  /** Cancels all work and saves for the last time. Throws if that fails. */
  async close(): Promise<void> {
    this.#lifetime.abort();
    for (const pane of this.panes) pane.close();
    const loops = [...this.loops.values()].map((loop) => loop.kill());
    await within(SETTLE_MS, Promise.all([...loops, ...this.panes.map((pane) => pane.settled)]));
    this.#isClosed = true;
    try {
      await this.#write();
    } finally {
      this.store.close();
      this.inputLog.tidy();
    }
  }

  /** The session file keeps a conversation until the archive has it. */
  async #write(): Promise<void> {
    await this.archive.flush();
    await this.store.save(this.#snapshot());
  }

  #snapshot(): Snapshot {
    return {
      layout: mapLeaves(this.layout, (pane) => pane.conversation.snapshot()),
      focus: this.panes.indexOf(this.focused),
      models: Object.fromEntries(this.team.choices),
      totals: this.usage.session,
      shared_pad: this.sharedPad.content,
      mouse: this.takesMouse,
    };
  }
}
