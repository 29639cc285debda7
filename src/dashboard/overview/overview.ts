import type { Definition, SessionView } from "../../client/index.js";
import { matcher } from "../../client/names.js";
import { askToCreate } from "../create-dialog.js";
import { h, setText } from "../dom.js";
import { firstSampleCommand } from "../first-sample.js";
import { formatCount, messageOf } from "../format.js";
import { icon } from "../icons.js";
import type { ServerLink } from "../link.js";
import { currentRoute, setParams } from "../route.js";
import { setPageTitle } from "../title.js";
import { AlertList } from "./alert-list.js";
import { Board } from "./board.js";

const MAX_SESSIONS = 2000;
/** The protocol announces no new session short of subscribing to all, so the list is asked for again. */
const LIST_EVERY_MS = 2000;
const LIST_MS_PER_SESSION = 8;

/** Plain text is looked for anywhere in a name. */
const patternOf = (query: string) => (query.includes("*") ? query : `*${query}*`);

function fits({ session, definition }: { session: string; definition?: Definition }, query: string): boolean {
  const pattern = patternOf(query).toLowerCase();
  return matcher(pattern)(session.toLowerCase()) || matcher(pattern)(definition?.label?.toLowerCase() ?? "");
}

function welcome(link: ServerLink): HTMLElement {
  const invitation = link.mayCreate
    ? "Send a first few samples, and a session will appear here with the spike filtered out."
    : "This token may only read. With one that may write, this sends a first few samples.";
  const parts = [h("h2", {}, "No sessions yet"), h("p", {}, invitation)];
  return h(
    "div",
    { class: "card message", hidden: true },
    ...parts,
    firstSampleCommand(link, link.exampleName),
  );
}

export function showOverview(main: HTMLElement, link: ServerLink, signal: AbortSignal): void {
  let sessions: SessionView[] | undefined;
  /** With more sessions than are listed, the server does the searching. */
  let tooMany = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let round = 0;

  const search = h("input", {
    type: "search",
    "aria-label": "Search sessions",
    placeholder: "Search, or a pattern: *.hr",
    autocapitalize: "off",
    spellcheck: "false",
    value: currentRoute().params.get("q") ?? "",
    oninput() {
      setParams({ q: search.value });
      if (tooMany) listIn(200);
      else show();
    },
  });
  const query = () => search.value.trim();
  const count = h("span", { class: "hint", role: "status" });
  const problem = h("p", { class: "problem", role: "alert" });
  const nothing = h("p", { class: "nothing", hidden: true });
  const empty = welcome(link);
  const board = new Board(link, () => listIn(0), signal);
  const alertList = new AlertList(link);

  function showAlerts(): void {
    const views = new Map(sessions?.map((view) => [view.session, view]));
    const { list } = link.alerts;
    alertList.show(
      list.filter((alert) => fits(views.get(alert.session) ?? alert, query())),
      views,
    );
    board.showAlerts(list);
  }

  function show(): void {
    if (!sessions) return;
    const found = sessions.filter((view) => fits(view, query()));
    board.show(found.slice(0, MAX_SESSIONS));
    showAlerts();
    empty.hidden = tooMany || sessions.length > 0;
    nothing.hidden = found.length > 0 || !empty.hidden;
    setText(nothing, `No session matches “${query()}”.`);
    if (found.length > MAX_SESSIONS) setText(count, `First ${formatCount(MAX_SESSIONS)}. Search for others.`);
    else if (found.length === sessions.length) setText(count, found.length ? formatCount(found.length) : "");
    else setText(count, `${formatCount(found.length)} of ${formatCount(sessions.length)}`);
  }

  async function list(): Promise<void> {
    const mine = ++round;
    const match = tooMany && /^[\w.:*-]+$/.test(query()) ? patternOf(query()) : undefined;
    try {
      const listed = await link.client.list({ match, limit: MAX_SESSIONS + 1 });
      if (signal.aborted || mine !== round) return;
      const had = tooMany;
      sessions = listed;
      if (match === undefined) tooMany = listed.length > MAX_SESSIONS;
      setText(problem, "");
      if (tooMany && !had && query()) return list();
      show();
    } catch (error) {
      setText(problem, link.connected ? `The list of sessions may be out of date: ${messageOf(error)}` : "");
    }
    listIn(LIST_EVERY_MS + LIST_MS_PER_SESSION * (sessions?.length ?? 0));
  }

  function listIn(delayMs: number): void {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (signal.aborted) return;
      if (link.connected && !(document.hidden && sessions)) void list();
      else listIn(LIST_EVERY_MS / 4);
    }, delayMs);
  }

  function focusSearch(event: KeyboardEvent): void {
    if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    search.focus();
  }

  const create = () =>
    askToCreate(
      link,
      { filter: { type: "rm", width: 21, warmup: "grow" } },
      "It starts with a repeated median of 21 samples. You can try other filters on its page.",
    );
  setPageTitle();
  main.replaceChildren(
    alertList.element,
    h(
      "div",
      { class: "heading" },
      h("div", { class: "title" }, h("h1", {}, "Sessions"), count),
      h("div", { class: "search" }, icon("search"), search),
      link.mayCreate && h("button", { type: "button", onclick: create }, icon("plus"), "New session"),
    ),
    problem,
    board.element,
    nothing,
    empty,
  );
  addEventListener("keydown", focusSearch, { signal });
  link.alerts.watch(showAlerts, signal);
  listIn(0);
}
