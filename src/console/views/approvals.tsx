import type { VNode } from "preact";
import type { Approval } from "../api/types.ts";
import { ApprovalCard } from "../run/controls.tsx";
import { type Load, Loaded, useLoad } from "../ui/load.tsx";
import { Page } from "../ui/parts.tsx";

const REFRESH_MS = 2500;

const useApprovals = (): Load<Approval[]> => useLoad((api) => api.list("approvals", "approvals"), [], REFRESH_MS);

export function ApprovalCount(): VNode | null {
  const open = useApprovals().data?.length;
  return open ? <span class="badge warn">{open}</span> : null;
}

export function Approvals(): VNode {
  const load = useApprovals();
  return (
    <Page title="Approvals">
      <Loaded load={load} empty="Nothing is waiting for approval.">
        {(open) => open.map((one) => <ApprovalCard key={one.approval_id} approval={one} answered={load.reload} />)}
      </Loaded>
    </Page>
  );
}
