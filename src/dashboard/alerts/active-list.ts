import type { AlertEvent, SessionView } from "../../client/index.js";
import { askToAcknowledge } from "../actions/acknowledge.js";
import { h, setChildren, setText } from "../dom.js";
import { formatCount, formatDuration } from "../format.js";
import type { ServerLink } from "../link.js";
import { deviceTitle, groupOf, labelOf } from "../names.js";
import { sessionHref } from "../route.js";
import { countOf } from "./active.js";
import { describeActor, describeRule, severityBadge } from "./words.js";

/** More would push the sessions out of sight, so the rest are behind a button. */
const FIRST_ROWS = 6;

function rowOf(link: ServerLink, alert: AlertEvent) {
  const { session, name, severity } = alert;
  const [label, rule, age] = [h("b"), h("span", { class: "hint" }), h("span", { class: "age" })];
  const device = groupOf(session);
  const anchor = h(
    "a",
    { href: sessionHref(session) },
    severityBadge(severity),
    h("span", { class: "where" }, ...(device ? deviceTitle(device) : []), " ", label),
    h("span", { class: "what" }, h("b", {}, name), " ", rule),
    age,
  );
  const onclick = () => askToAcknowledge(link, alert);
  const acknowledge = h(
    "button",
    { type: "button", "aria-label": `Acknowledge ${name} on ${session}`, onclick },
    "Acknowledge",
  );
  const seen = h("span", { class: "hint seen" });
  return {
    element: h("li", { "data-severity": severity }, anchor, seen, acknowledge),
    label,
    rule,
    age,
    seen,
    acknowledge,
  };
}

/** The active alerts, at the top of the overview and of a device's page. It takes no room while there are none. */
export class AlertList {
  readonly #link: ServerLink;
  readonly #count = h("span", { class: "hint", role: "status" });
  readonly #problem = h("p", { class: "problem", role: "alert" });
  readonly #list = h("ul", { class: "card" });
  readonly #more = h("button", { type: "button", onclick: () => this.#toggle() });
  readonly element = h(
    "section",
    { class: "active", "aria-label": "Active alerts", hidden: true },
    h("div", { class: "head" }, h("h2", {}, "Active alerts"), this.#count, this.#more),
    this.#problem,
    this.#list,
  );
  #rows = new Map<string, ReturnType<typeof rowOf>>();
  #alerts: AlertEvent[] = [];
  #views = new Map<string, SessionView>();
  #all: AlertEvent[] = [];
  #showsAll = false;

  constructor(link: ServerLink) {
    this.#link = link;
  }

  /** `alerts` are those of `all` that fit the search. The others are counted, so that none is hidden unsaid. */
  show(alerts: AlertEvent[], views: Map<string, SessionView>, all: AlertEvent[]): void {
    [this.#alerts, this.#views, this.#all] = [alerts, views, all];
    const { problem } = this.#link.alerts;
    const count = countOf(all);
    const unknown = problem !== undefined && this.#link.connected;
    this.element.hidden = all.length === 0 && !unknown;
    this.#list.hidden = alerts.length === 0;
    this.#more.hidden = alerts.length <= FIRST_ROWS;
    setText(this.#more, this.#showsAll ? "Show fewer" : `Show all ${formatCount(alerts.length)}`);
    const inSearch = `${formatCount(alerts.length)} of ${count} fit the search`;
    setText(this.#count, alerts.length === all.length ? count : inSearch);
    setText(this.#problem, problem ? `This list may be out of date: ${problem}.` : "");

    const before = this.#rows;
    this.#rows = new Map();
    for (const alert of this.#showsAll ? alerts : alerts.slice(0, FIRST_ROWS)) {
      const key = `${alert.session} ${alert.epoch} ${alert.event}`;
      const row = before.get(key) ?? rowOf(this.#link, alert);
      const view = views.get(alert.session);
      const rule = view?.definition.alerts?.find(({ name }) => name === alert.name);
      setText(row.label, labelOf(view ?? alert));
      setText(row.rule, view && rule ? describeRule(rule, view.definition) : "");
      setText(row.age, `${formatDuration(Math.max(0, this.#link.now() - alert.time))} ago`);
      setText(row.seen, alert.acknowledged ? `Acknowledged${describeActor(alert.acknowledged)}` : "");
      if (alert.acknowledged && document.activeElement === row.acknowledge)
        row.element.querySelector("a")?.focus();
      row.acknowledge.hidden = alert.acknowledged !== undefined || !this.#link.mayOperate(alert.session);
      this.#rows.set(key, row);
    }
    setChildren(
      this.#list,
      [...this.#rows.values()].map(({ element }) => element),
    );
  }

  #toggle(): void {
    this.#showsAll = !this.#showsAll;
    this.show(this.#alerts, this.#views, this.#all);
  }
}
