import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { Api } from "../api/client.ts";
import type { Approval } from "../api/types.ts";
import { ApprovalCard } from "../run/controls.tsx";
import { Loaded, useLoad } from "../ui/load.tsx";
import { Page } from "../ui/parts.tsx";

const REFRESH_MS = 2500;
const MAX_COUNTED = 9;
const PAGE = 25;

/** The oldest, and one more if there is one. Each comes whole, and thousands may be open. */
const oldest = (api: Api, count: number): Promise<Approval[]> =>
  api.list("approvals", "approvals", { limit: count + 1 });

export function ApprovalCount(): VNode | null {
  const open = useLoad((api) => oldest(api, MAX_COUNTED), [], REFRESH_MS).data?.length;
  return open ? <span class="badge warn">{open > MAX_COUNTED ? `${MAX_COUNTED}+` : open}</span> : null;
}

export function Approvals(): VNode {
  const shown = useRef(PAGE);
  const load = useLoad((api) => oldest(api, shown.current), [], REFRESH_MS);
  // As an input of the load, the number would clear the list, and with it the reasons that have been typed.
  const showMore = (): void => {
    shown.current += PAGE;
    load.reload();
  };
  return (
    <Page title="Approvals">
      <Loaded load={load} empty="Nothing is waiting for approval.">
        {(open) => (
          <>
            {open.slice(0, shown.current).map((one) => (
              <ApprovalCard key={one.approval_id} approval={one} answered={load.reload} />
            ))}
            {open.length > shown.current && <button type="button" onClick={showMore}>Show more</button>}
          </>
        )}
      </Loaded>
    </Page>
  );
}
