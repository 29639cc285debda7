import type { SessionView } from "../../client/index.js";
import { AlertList } from "../alerts/active-list.js";
import { askToCreate } from "../create-dialog.js";
import { h, setText } from "../dom.js";
import { firstSampleCommand } from "../first-sample.js";
import { formatCount } from "../format.js";
import { icon } from "../icons.js";
import type { ServerLink } from "../link.js";
import { Poller } from "../poller.js";
import { setParams } from "../route.js";
import { searchBox } from "../search-box.js";
import { Board } from "./board.js";
import { namePattern, searchFor } from "./search.js";

const MAX_SESSIONS = 2000;
/** The protocol announces no new session short of subscribing to all, so the list is asked for again. */
const LIST_EVERY_MS = 2000;
const LIST_MS_PER_SESSION = 8;

function welcome(link: ServerLink): HTMLElement {
  const title = link.scope ? "This token matches no session" : "No sessions yet";
  const scope =
    link.scope && h("p", {}, `It covers only ${link.scope.join(", ")}. The server may have others.`);
  const invitation = link.mayCreate
    ? [
        h("p", {}, "Send a first few samples, and a session will appear here with the spike filtered out."),
        firstSampleCommand(link, link.exampleName),
      ]
    : [h("p", {}, "A session appears here as soon as a device sends to it. This token cannot send samples.")];
  return h("div", { class: "card message", hidden: true }, h("h2", {}, title), scope, ...invitation);
}

/** Resolves once the sessions are listed. */
export function showOverview(main: HTMLElement, link: ServerLink, signal: AbortSignal): Promise<void> {
  let sessions: SessionView[] | undefined;
  /** With more sessions than are listed, the server does the searching. */
  let tooMany = false;

  const search = searchBox(
    "Search sessions",
    "Search, or a pattern: *.hr",
    () => (tooMany ? poller.now() : show()),
    signal,
  );
  const { query } = search;
  const count = h("span", { class: "hint", role: "status" });
  const problem = h("p", { class: "problem", role: "alert" });
  const nothing = h("p", { class: "nothing", hidden: true });
  const empty = welcome(link);
  const poller = new Poller(
    link,
    list,
    () => LIST_EVERY_MS + LIST_MS_PER_SESSION * (sessions?.length ?? 0),
    problem,
    signal,
  );
  const board = new Board(link, () => void poller.now(), signal);
  const alertList = new AlertList(link);

  function show(): void {
    const { list } = link.alerts;
    const fits = searchFor(query(), list);
    const views = new Map(sessions?.map((view) => [view.session, view]));
    alertList.show(
      list.filter((alert) => fits(views.get(alert.session) ?? alert)),
      views,
      list,
    );
    if (!sessions) return;
    const found = sessions.filter(fits);
    board.show(found.slice(0, MAX_SESSIONS));
    board.showAlerts(list);
    empty.hidden = tooMany || sessions.length > 0;
    nothing.hidden = found.length > 0 || !empty.hidden;
    setText(nothing, `No session matches “${query()}”.`);
    if (found.length > MAX_SESSIONS) setText(count, `First ${formatCount(MAX_SESSIONS)}. Search for others.`);
    else if (found.length === sessions.length) setText(count, found.length ? formatCount(found.length) : "");
    else setText(count, `${formatCount(found.length)} of ${formatCount(sessions.length)}`);
  }

  async function list(): Promise<void> {
    const match = tooMany ? namePattern(query()) : undefined;
    const listed = await link.client.list({ match, limit: MAX_SESSIONS + 1 });
    if (signal.aborted) return;
    const had = tooMany;
    sessions = listed;
    if (match === undefined) tooMany = listed.length > MAX_SESSIONS;
    if (tooMany && !had && query()) return list();
    show();
  }

  const create = () =>
    askToCreate(link, { filter: { type: "rm", width: 21, warmup: "grow", axis: "index" } });
  setParams({ q: query() });
  main.replaceChildren(
    alertList.element,
    h(
      "div",
      { class: "heading" },
      h("div", { class: "title" }, h("h1", {}, "Sessions"), count),
      h("a", { href: "#/events" }, "Recent events"),
      link.isAdmin && h("a", { href: "#/intake" }, "Intake"),
      search.element,
      link.mayCreate && h("button", { type: "button", onclick: create }, icon("plus"), "New session"),
    ),
    problem,
    board.element,
    nothing,
    empty,
  );
  link.alerts.watch(show, signal);
  return poller.now();
}
