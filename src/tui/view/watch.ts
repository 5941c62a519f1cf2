import type { App } from "../app.ts";
import type { Loop, Watcher } from "../loops/loop.ts";
import type { Pane } from "../panes/pane.ts";
import { accent } from "../terminal/style.ts";
import { RepliesView } from "./replies_view.ts";

/** Prints a loop's log in a pane, and then its output as it streams, until the pane detaches or the loop stops. */
export function watchLoop(app: App, pane: Pane, loop: Loop): void {
  let replies: RepliesView;
  const watcher: Watcher = {
    began({ head, reply }) {
      pane.transcript.printHeading(accent(head));
      replies = new RepliesView(pane, loop.agentId);
      if (reply) replies.show({ type: "text", agent: loop.agentId, stream_id: 0, depth: 0, delta: reply });
    },
    event: (event) => replies.show(event),
    writLine: (at, line) => app.isVerbose && replies.showWritLine(at, line),
    ended: ({ usage }) => pane.note(usage),
    stopped() {
      loop.watchers.delete(watcher);
      pane.watch = undefined;
      const ending = loop.state === "stopped" ? `, which has stopped: ${loop.latest}` : ".";
      pane.note(`Detached from ${loop.id}${ending}`);
    },
  };

  pane.watch?.detach();
  for (const entry of loop.log) {
    watcher.began(entry);
    watcher.ended(entry);
  }
  if (loop.state === "stopped") return pane.note(`${loop.id} has stopped: ${loop.latest}`);
  if (loop.current) watcher.began(loop.current);
  loop.watchers.add(watcher);
  pane.watch = { loopId: loop.id, detach: watcher.stopped };
}
