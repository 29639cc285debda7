import type { SessionView } from "../../client/index.js";
import { type AlertRule, MAX_ALERTS, severityOf } from "../../dsp/alerts/rule.js";
import { h, setText } from "../dom.js";
import type { SessionFollower } from "../follower.js";
import { formatDuration } from "../format.js";
import { icon, iconButton } from "../icons.js";
import type { ServerLink } from "../link.js";
import type { Viewer } from "../session/viewer.js";
import { alertEditor } from "./editor.js";
import { alertSaver } from "./saver.js";
import { describeRule, SEVERITY_NAMES, severityBadge } from "./words.js";

interface Surroundings {
  link: ServerLink;
  follower: SessionFollower;
  viewer: Viewer;
  retuned(view: SessionView): void;
}

/** A session's alerts and how each stands, and the form in which one is tried, added or changed. */
export class AlertPanel {
  readonly #around: Surroundings;
  readonly #add = h(
    "button",
    { type: "button", onclick: () => this.#edit(undefined) },
    icon("plus"),
    "Add alert",
  );
  readonly #none = h(
    "p",
    { class: "hint" },
    "None yet. An alert watches the level, the slope, or for silence.",
  );
  readonly #list = h("ul", { class: "rules" });
  readonly #form = h("div");
  readonly element = h(
    "section",
    { class: "card stack alerts", "aria-label": "Alerts" },
    h("div", { class: "head" }, h("h2", {}, "Alerts"), this.#add),
    this.#none,
    this.#list,
    this.#form,
  );
  #rows: { rule: AlertRule; element: HTMLElement; state: HTMLElement }[] = [];
  #listed = "";

  constructor(around: Surroundings) {
    this.#around = around;
  }

  show(): void {
    const { link, follower } = this.#around;
    const { definition } = follower.view;
    const rules = definition.alerts ?? [];
    const editing = this.#form.hasChildNodes();
    this.#add.hidden = editing || rules.length >= MAX_ALERTS;
    this.#none.hidden = editing || rules.length > 0;
    this.#form.hidden = !editing;
    this.#list.hidden = rules.length === 0;
    if (this.#listed !== JSON.stringify(definition)) {
      this.#listed = JSON.stringify(definition);
      this.#rows = rules.map((rule) => this.#rowOf(rule));
      this.#list.replaceChildren(...this.#rows.map(({ element }) => element));
    }
    for (const { rule, element, state } of this.#rows) {
      const raised = follower.log.active.find(({ name }) => name === rule.name);
      element.classList.toggle("raised", raised !== undefined);
      setText(state, raised ? `Raised for ${formatDuration(Math.max(0, link.now() - raised.time))}` : "");
    }
  }

  #rowOf(rule: AlertRule) {
    const severity = severityOf(rule);
    const state = h("span", { class: "state" });
    const words = `${SEVERITY_NAMES[severity]} · ${describeRule(rule, this.#around.follower.view.definition)}`;
    const element = h(
      "li",
      { "data-severity": severity },
      severityBadge(severity, rule.name),
      state,
      iconButton("edit", `Change ${rule.name}`, () => this.#edit(rule)),
      h("span", { class: "hint" }, words),
    );
    return { rule, element, state };
  }

  #edit(original: AlertRule | undefined): void {
    const { link, follower, viewer, retuned } = this.#around;
    const { session, definition } = follower.view;
    const save = alertSaver(link, session, original);
    const editor = alertEditor(link, original, definition, {
      draft: (rule) => viewer.tryAlert(rule, (summary) => setText(editor.outcome, summary)),
      save: link.mayRetune(session) ? (rule) => save(rule).then(retuned) : undefined,
      close: () => {
        viewer.tryAlert(undefined);
        this.#form.replaceChildren();
        this.show();
        this.#add.focus();
      },
    });
    this.#form.replaceChildren(editor.element);
    this.show();
    editor.focus();
  }
}
