import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Api, ApiError } from "./api/client.ts";
import { Problem, useAction } from "./ui/load.tsx";
import { Field, Form } from "./ui/parts.tsx";

export interface Session {
  token: string;
  role: "tenant" | "admin";
}

const PROBES = { tenant: "requests", admin: "admin/audit" };

/** An operator may choose the admin token, so its prefix only says which kind to try first. */
async function identify(token: string): Promise<Session> {
  const roles: Session["role"][] = token.startsWith("adm_") ? ["admin", "tenant"] : ["tenant", "admin"];
  for (const role of /^[ -~]+$/.test(token) ? roles : []) {
    try {
      await new Api(token).get(PROBES[role], { limit: 1 });
      return { token, role };
    } catch (error) {
      // A proxy may hide the admin's routes.
      if (!(error instanceof ApiError && [401, 404].includes(error.status))) throw error;
    }
  }
  throw new Error("The server does not accept this token. It is invalid, or its tenant is disabled.");
}

export function SignIn({ reason, signedIn }: { reason?: string; signedIn(session: Session): void }): VNode {
  const { run, error, isBusy } = useAction();
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => field.current?.select(), [error]);
  return (
    <main class="sign-in">
      <Form class="card padded" submit={({ token }) => run(async () => signedIn(await identify(token.trim())))}>
        <h1 class="brand">arbiter</h1>
        <Field label="Token">
          <input ref={field} name="token" type="password" required autocomplete="off" />
        </Field>
        <Problem text={isBusy ? undefined : error ?? reason} />
        <button type="submit" class="primary">{isBusy ? "Signing in…" : "Sign in"}</button>
        <p class="muted">
          Use a tenant's token, from <code>arbiter --add-tenant</code>, or the admin token. It stays in this tab.
        </p>
      </Form>
    </main>
  );
}
