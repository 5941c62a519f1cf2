import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Api } from "../../api/client.ts";
import { Problem, useAction } from "../../ui/load.tsx";
import { Form } from "../../ui/parts.tsx";

/** `send` gets a key that stays the same until the text is changed or accepted, so trying again cannot post twice. */
export function Composer({ send }: { send(api: Api, message: string, key: string): Promise<void> }): VNode {
  const { run, error, isBusy } = useAction();
  const field = useRef<HTMLTextAreaElement>(null);
  const key = useRef("");
  useEffect(() => field.current!.focus(), []);
  const submit = ({ message }: Record<string, string>, form: HTMLFormElement): unknown =>
    message.trim() && run(async (api) => {
      await send(api, message, key.current ||= crypto.getRandomValues(new Uint32Array(4)).join("-"));
      key.current = "";
      form.reset();
    });
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    field.current!.form!.requestSubmit();
  };
  return (
    <Form class="composer" submit={submit}>
      <Problem text={error} />
      <textarea
        ref={field}
        name="message"
        aria-label="Message"
        placeholder="Enter sends, and Shift+Enter adds a line"
        readOnly={isBusy}
        onInput={() => key.current = ""}
        onKeyDown={onKeyDown}
      />
      <button type="submit" class="primary" disabled={isBusy}>Send</button>
    </Form>
  );
}
