import type { App } from "../app.ts";
import type { Loop, Watcher } from "../loops/loop.ts";
import type { Pane } from "../panes/pane.ts";
import { accent } from "../terminal/style.ts";
import { Recorder } from "../turns/recorder.ts";
import { Printer } from "./printer.ts";

/** Prints a loop's log in a pane, and then its output as it streams, until the pane detaches or the loop stops. */
export function watchLoop(app: App, pane: Pane, loop: Loop): void {
  let recorder: Recorder;
  const watcher: Watcher = {
    began({ head, reply }) {
      pane.transcript.printHeading(accent(head));
      recorder = new Recorder(new Printer(pane, app.highlighter, loop.agentId), loop.agentId);
      if (reply) recorder.record({ type: "text", agent: loop.agentId, stream_id: 0, depth: 0, delta: reply });
    },
    event: (event) => recorder.record(event),
    writLine: (at, line) => app.isVerbose && recorder.showWritLine(at, line),
    changed: (at, diff) => recorder.showDiff(at, diff),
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
