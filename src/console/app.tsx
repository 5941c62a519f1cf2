import type { ComponentChildren, VNode } from "preact";
import { useEffect, useErrorBoundary, useMemo, useRef, useState } from "preact/hooks";
import { messageOf } from "../base/errors.ts";
import { Api, ApiContext } from "./api/client.ts";
import { type Session, SignIn } from "./sign_in.tsx";
import { Problem } from "./ui/load.tsx";
import { Page } from "./ui/parts.tsx";
import { href, type Route, useRoute } from "./ui/route.ts";
import { Agents } from "./views/agents.tsx";
import { ApprovalCount, Approvals } from "./views/approvals.tsx";
import { Audit } from "./views/audit.tsx";
import { Chat } from "./views/chat/chat.tsx";
import { Memory } from "./views/memory.tsx";
import { Runs } from "./views/runs.tsx";
import { Schedules } from "./views/schedules.tsx";
import { Tenants } from "./views/tenants.tsx";
import { AdminUsage, Usage } from "./views/usage.tsx";

const STORAGE_KEY = "arbiter.session.v1";

/** By the first part of the address. The first of each list is where a session starts. */
const VIEWS: Record<Session["role"], [name: string, title: string, View: (route: Route) => VNode][]> = {
  tenant: [
    ["runs", "Runs", Runs],
    ["chat", "Chat", Chat],
    ["approvals", "Approvals", Approvals],
    ["usage", "Usage", Usage],
    ["agents", "Agents", Agents],
    ["schedules", "Schedules", Schedules],
    ["memory", "Memory", Memory],
  ],
  admin: [["tenants", "Tenants", Tenants], ["usage", "Usage", AdminUsage], ["audit", "Audit", Audit]],
};

/** Where a browser refuses storage, a session lasts until the page is left. */
function storedSession(): Session | undefined {
  try {
    const session = JSON.parse(sessionStorage.getItem(STORAGE_KEY)!);
    return session.role in VIEWS ? session : undefined;
  } catch {
    return undefined;
  }
}

function storeSession(session?: Session): void {
  try {
    if (session) sessionStorage.setItem(STORAGE_KEY, JSON.stringify(session));
    else sessionStorage.removeItem(STORAGE_KEY);
  } catch { /* As above. */ }
}

function Boundary({ children }: { children: ComponentChildren }): ComponentChildren {
  const [error, reset] = useErrorBoundary();
  return error ? <Problem text={`This view failed: ${messageOf(error)}`} retry={reset} /> : children;
}

const NotFound = (): VNode => (
  <Page title="Not found">
    <p class="state">There is no such page for this kind of token.</p>
  </Page>
);

function Shell({ role, signOut }: { role: Session["role"]; signOut(): void }): VNode {
  const route = useRoute();
  const views = VIEWS[role];
  const [shown, , View = NotFound] = views.find(([name]) => !route.view || name === route.view) ?? [];
  const main = useRef<HTMLElement>(null);
  // As after following a link to another page, the keyboard goes on from the start of the new view.
  useEffect(() => {
    if (!main.current!.contains(document.activeElement)) main.current!.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [route.view, route.id]);
  return (
    <>
      <nav aria-label="Views">
        <span class="brand">arbiter</span>
        {views.map(([name, title]) => (
          <a key={name} href={href(name)} aria-current={name === shown ? "page" : undefined}>
            {title}
            {name === "approvals" && <ApprovalCount key={route.view} />}
          </a>
        ))}
        <button type="button" onClick={signOut}>Sign out</button>
      </nav>
      <main ref={main} tabIndex={-1}>
        <Boundary key={`${route.view}/${route.id}`}>
          <View {...route} />
        </Boundary>
      </main>
    </>
  );
}

export function App(): VNode {
  const [{ session, reason }, setState] = useState<{ session?: Session; reason?: string }>({
    session: storedSession(),
  });
  const change = (session?: Session, reason?: string): void => {
    storeSession(session);
    setState({ session, reason });
  };
  const api = useMemo(
    () => session && new Api(session.token, ({ message }) => change(undefined, `You were signed out: ${message}.`)),
    [session],
  );
  if (!session || !api) return <SignIn reason={reason} signedIn={change} />;
  return (
    <ApiContext.Provider value={api}>
      <Shell role={session.role} signOut={() => change()} />
    </ApiContext.Provider>
  );
}
