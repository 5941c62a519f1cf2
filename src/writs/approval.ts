import type { Stream } from "../agent/stream.ts";

/** Something that an agent is about to do to this machine. `before` is absent for a new or binary file. */
export type Action =
  | { verb: "exec"; command: string }
  | { verb: "write"; path: string; before?: string; after: string };

/** Returns to allow the action, or throws a `UserError` whose message the agent is given. */
export type Approve = (action: Action, stream: Stream) => Promise<void> | void;
