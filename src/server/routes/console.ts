import { found } from "../http/errors.ts";
import { type Route, route } from "../http/route.ts";

function file(path: string, name: string, type: string, summary: string): Route {
  return route({
    method: "GET",
    path,
    summary,
    isOpen: true,
    response: type,
    handle({ request, services }) {
      const serve = found(services.serveConsole, "route");
      // The page names its files and the API by relative addresses, which a trailing slash would shift.
      if (!new URL(request.url).pathname.endsWith("/")) return serve(request, name, type);
      return new Response(null, { status: 308, headers: { Location: `../${path.split("/").at(-1)}` } });
    },
  });
}

export const CONSOLE_ROUTES: readonly Route[] = [
  file("/console", "index.html", "text/html", "The web console"),
  file("/console/app.js", "app.js", "text/javascript", "The console's script"),
  file("/console/app.css", "app.css", "text/css", "The console's styles"),
  file("/console/icon.svg", "icon.svg", "image/svg+xml", "The console's icon"),
];
