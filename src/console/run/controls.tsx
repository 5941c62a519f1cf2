// What a person can say to a run that is going on.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Approval } from "../api/types.ts";
import { moment } from "../ui/format.ts";
import { Problem, useAction } from "../ui/load.tsx";
import { Form } from "../ui/parts.tsx";
import { href } from "../ui/route.ts";
import type { LiveRun } from "./use_run.ts";

/** Spells out the characters that would hide or reorder part of what is being approved. */
const revealed = (text: string): string =>
  text.replace(/(?![\n\t]|\r\n)[\p{Cc}\p{Cf}]/gu, (char) => `\\u{${char.codePointAt(0)!.toString(16)}}`);

export function ApprovalCard({ approval, answered }: { approval: Approval; answered?(): void }): VNode {
  const { approval_id, agent, tool, args, body, request_id, created_at } = approval;
  const [reason, setReason] = useState("");
  const { run, error, isBusy } = useAction();
  const answer = (approved: boolean): Promise<void> =>
    run(async (api) => {
      await api.send("POST", `approvals/${encodeURIComponent(approval_id)}`, { approved, reason: reason || undefined });
      answered?.();
    });
  return (
    <article class="card question">
      <h2>{agent} asks to run /{tool}</h2>
      {request_id && (
        <p class="muted">
          {moment(created_at!)} · <a href={href(`runs/${request_id}`)}>See the run</a>
        </p>
      )}
      <pre>{revealed(`/${tool} ${args}${body ? `\n${body}` : ""}`)}</pre>
      <div class="tools">
        <button type="button" class="primary" disabled={isBusy} onClick={() => answer(true)}>Approve</button>
        <button type="button" disabled={isBusy} onClick={() => answer(false)}>Decline</button>
        <input
          aria-label="Reason"
          placeholder="Reason (optional)"
          value={reason}
          onInput={(event) => setReason(event.currentTarget.value)}
        />
      </div>
      <Problem text={error} />
    </article>
  );
}

/** A run's troubles and open questions. */
export function Notices({ run: { tree, trouble, error } }: { run: LiveRun }): VNode {
  return (
    <>
      <Problem text={error ?? (tree.done?.error && `The run ended without a reply: ${tree.done.error}`)} />
      {trouble && !error && <p class="notice warn" role="status">{trouble} Reconnecting…</p>}
      {[...tree.approvals].map(([id, approval]) => <ApprovalCard key={id} approval={approval} />)}
    </>
  );
}

export function Cancel({ id }: { id: string }): VNode {
  const { run, error, isBusy } = useAction();
  return (
    <>
      <button type="button" disabled={isBusy} onClick={() => run((api) => api.send("POST", `requests/${id}/cancel`))}>
        Cancel run
      </button>
      <Problem text={error} />
    </>
  );
}

export function Steer({ id }: { id: string }): VNode {
  const { run, error } = useAction();
  const [isSent, setSent] = useState(false);
  const submit = (fields: object, form: HTMLFormElement): Promise<void> =>
    run(async (api) => {
      setSent(false);
      await api.send("POST", `requests/${id}/steer`, fields);
      form.reset();
      setSent(true);
    });
  return (
    <Form class="tools steer" submit={submit}>
      <input
        name="message"
        required
        aria-label="Steer the run"
        placeholder="Tell the agent something"
        autocomplete="off"
      />
      <button type="submit">Steer</button>
      <Cancel id={id} />
      <span class="muted" role="status">{isSent && "Sent. The agent reads it before its next model call."}</span>
      <Problem text={error} />
    </Form>
  );
}
