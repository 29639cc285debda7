import type { IntakeCause, WayIn } from "../client/index.js";
import { crumbs } from "./crumbs.js";
import { h, setText } from "./dom.js";
import { formatCount, formatDuration, formatMoment } from "./format.js";
import { icon } from "./icons.js";
import type { ServerLink } from "./link.js";
import { Poller } from "./poller.js";
import { searchBox } from "./search-box.js";
import { setPageTitle } from "./title.js";

const ASK_EVERY_MS = 2000;

const WAY_NAMES: Partial<Record<string, string>> = {
  websocket: "WebSocket",
  http: "HTTP",
  "line-protocol": "Line protocol",
  fhir: "FHIR",
  mqtt: "MQTT",
};

const joined = (parts: (string | false | undefined)[]) => parts.filter(Boolean).join(" · ");

function causeOf(cause: IntakeCause, ago: (timeMs: number) => string): HTMLElement {
  const { isFault, message, count, lastMs } = cause;
  const places = (["topic", "peer", "device", "session", "field"] as const).map(
    (key) => cause[key] && `${key} ${cause[key]}`,
  );
  const facts = joined([
    ...places,
    count > 1 ? `${formatCount(count)} times, last ${ago(lastMs)}` : ago(lastMs),
  ]);
  const kind = h(
    "span",
    { class: "severity", "data-severity": isFault ? "warning" : "info" },
    icon(isFault ? "warning" : "info"),
    isFault ? "Fault" : "Note",
  );
  return h("li", {}, kind, h("div", {}, h("p", {}, message), h("p", { class: "hint" }, facts)));
}

function wayOf(way: WayIn, ago: (timeMs: number) => string): HTMLElement {
  const { name, address, connected, topics, lastTakenMs, taken, leftOut, causes, moreCauses } = way;
  const state =
    connected !== undefined &&
    h(
      "span",
      { class: "connection", "data-state": connected ? "connected" : "reconnecting" },
      connected ? "Connected" : "Not connected",
    );
  const counts = joined([
    lastTakenMs === undefined ? "Nothing taken" : `${formatCount(taken)} taken, the last ${ago(lastTakenMs)}`,
    leftOut > 0 && `${formatCount(leftOut)} left out`,
  ]);
  const source = joined([address, topics?.join(", ")]);
  return h(
    "section",
    { class: "card stack way" },
    h(
      "div",
      { class: "head" },
      h("h2", {}, WAY_NAMES[name] ?? name),
      state,
      h("span", { class: "counts" }, counts),
    ),
    source !== "" && h("p", { class: "hint" }, source),
    causes.length > 0 && h("ul", { class: "stack" }, ...causes.map((cause) => causeOf(cause, ago))),
    moreCauses > 0 && h("p", { class: "hint" }, `${formatCount(moreCauses)} more. Search to find one.`),
  );
}

/** For an admin: what each way in has taken and left out. Resolves once it is shown. */
export function showIntake(main: HTMLElement, link: ServerLink, signal: AbortSignal): Promise<void> {
  const since = h("span", { class: "hint" });
  const problem = h("p", { class: "problem", role: "alert" });
  const ways = h("div", { class: "stack" });
  const search = searchBox("Search the causes", "A topic, device or field", () => poller.now(), signal);

  async function read(): Promise<void> {
    if (!link.isAdmin) return setText(since, "It takes an admin token.");
    const view = await link.client.intake({ about: search.query() || undefined });
    const ago = (timeMs: number) => `${formatDuration(Math.max(0, view.nowMs - timeMs))} ago`;
    setText(since, `On this node, since ${formatMoment(view.sinceMs, view.nowMs)}`);
    // Someone may be copying a message.
    if (!getSelection()?.isCollapsed && ways.contains(getSelection()?.anchorNode ?? null)) return;
    ways.replaceChildren(...view.ways.map((way) => wayOf(way, ago)));
  }

  const poller = new Poller(link, read, () => ASK_EVERY_MS, problem, signal);
  const title = h("div", { class: "title" }, h("h1", {}, "Intake"), since);
  setPageTitle("Intake");
  main.replaceChildren(crumbs(), h("div", { class: "heading" }, title, search.element), problem, ways);
  return poller.now();
}
