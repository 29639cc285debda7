import type { Definition, SessionView } from "../../client/index.js";
import { action } from "../act.js";
import { unitChanges } from "../alerts/words.js";
import { askToCreate } from "../create-dialog.js";
import { field, h, setText } from "../dom.js";
import type { SessionFollower } from "../follower.js";
import { describeFilter, messageOf } from "../format.js";
import { icon } from "../icons.js";
import type { ServerLink } from "../link.js";
import { isWaveform } from "../pace.js";
import { FormProblem } from "../problem.js";
import { setParams } from "../route.js";
import { fieldsFor } from "./fields.js";
import {
  FIELD_NAMES,
  KINDS,
  OPTION_FIELDS,
  optionsOf,
  startingValues,
  type Trial,
  type Values,
} from "./kinds.js";
import { checkTrial, modelsOf, type Previewer } from "./preview.js";
import { responseFigure, rootsFigure } from "./response.js";

interface Surroundings {
  link: ServerLink;
  follower: SessionFollower;
  previewer: Previewer;
  retuned(view: SessionView): void;
}

/** The part of a definition that a trial replaces. */
type Tuning = Pick<Definition, "filter" | "wrap" | "counter">;

const tuningOf = ({ filter, wrap, counter }: Tuning): Tuning => ({ filter, wrap, counter });
const textOf = (tuning: Tuning) => JSON.stringify(tuningOf(tuning));

const INVITATION =
  "See another filter on these same samples. It runs in this page, and changes nothing until you apply it.";
const SUGGESTED = ["adaptive", "rm", "median", "ma"];

function kindOptions(label: string, ahead: boolean): HTMLElement {
  const kinds = Object.entries(KINDS).filter(([, kind]) => (kind.ahead ?? false) === ahead);
  return h("optgroup", { label }, ...kinds.map(([value, { name }]) => h("option", { value }, name)));
}

/** "Try a filter": the form, the filter's own plots, and applying it. */
export class TrialPanel {
  readonly #around: Surroundings;
  readonly #kind = h(
    "select",
    { onchange: () => this.#choose() },
    h("option", { value: "" }, "No trial"),
    kindOptions("Live filters", false),
    kindOptions("With hindsight, to compare", true),
  );
  readonly #about = h("p", { class: "hint" });
  readonly #fields = h("div", { class: "fields" });
  readonly #problem = new FormProblem();
  readonly #failure = h("p", { class: "problem", role: "alert" });
  readonly #figures = h("div", { class: "figures" });
  readonly #actions = h("div", { class: "actions" });
  readonly #result = h("p", { class: "result", role: "status", tabindex: -1 });
  readonly element = h(
    "aside",
    { class: "card stack trial", "aria-label": "Try a filter" },
    h("h2", {}, "Try a filter"),
    field("Filter", this.#kind),
    this.#about,
    this.#fields,
    this.#problem.element,
    this.#actions,
    this.#failure,
    this.#result,
    this.#figures,
  );
  /** What has been typed. The other fields follow the session's saved filter. */
  readonly #edits: Values = {};
  #values: Values = {};
  #rows: Record<string, HTMLElement> = {};
  /** The saved filter, and the samples' rate, from which the form was filled in. */
  #filledFrom = "";
  readonly #apply: (tuning: Tuning, expected: Tuning, undoable: boolean) => Promise<void>;

  constructor(around: Surroundings, params: URLSearchParams) {
    this.#around = around;
    around.previewer.onProblem = (problem) => this.#problem.show(problem, this.#rows);
    this.#apply = action(
      around.link,
      (problem) => setText(this.#failure, problem && `Not applied. ${problem}`),
      (...args) => this.#retune(...args),
    );
    if (Object.hasOwn(KINDS, params.get("try") ?? "")) {
      this.#kind.value = params.get("try") ?? "";
      // A link leaves out an empty field, so its frequencies with no rate are fractions of Nyquist.
      if (params.has("cutoff") || params.has("frequency")) this.#edits.rate = "";
      for (const [name, value] of params) if (FIELD_NAMES.includes(name)) this.#edits[name] = value;
    }
    this.#choose();
  }

  /** Fills the form in again if the saved filter has changed. */
  show(): void {
    if (this.#filledFrom !== this.#source) this.#fill();
  }

  get #source(): string {
    const { view, trace } = this.#around.follower;
    return `${textOf(view.definition)} ${isWaveform(trace.pace)}`;
  }

  #choose(): void {
    this.#result.replaceChildren();
    this.#fill();
  }

  #fill(): void {
    const { view, trace } = this.#around.follower;
    const kind = KINDS[this.#kind.value];
    const fields = kind ? { ...kind.fields, ...OPTION_FIELDS } : {};
    const hertz =
      trace.pace && isWaveform(trace.pace) ? Number((1000 / trace.pace.periodMs).toPrecision(3)) : undefined;
    const values = { ...startingValues(fields, view.definition, hertz), ...this.#edits };
    this.#values = Object.fromEntries(Object.keys(fields).map((name) => [name, values[name]]));
    this.#filledFrom = this.#source;
    const { elements, rows } = fieldsFor(fields, this.#values, (name) => {
      this.#edits[name] = this.#values[name];
      // A frequency means nothing without its rate.
      if (fields[name].field.unit === "frequency") this.#edits.rate = this.#values.rate;
      this.#result.replaceChildren();
      this.#update();
    });
    this.#rows = rows;
    setText(this.#about, kind?.about ?? INVITATION);
    this.#fields.replaceChildren(...elements);
    this.#update();
  }

  #update(): void {
    const { follower, previewer } = this.#around;
    const [kind, values] = [KINDS[this.#kind.value], this.#values];
    setParams({
      try: this.#kind.value,
      ...Object.fromEntries(FIELD_NAMES.map((name) => [name, values[name]])),
    });
    for (const part of [this.#failure, this.#figures, this.#actions]) part.replaceChildren();
    this.#problem.show("");
    previewer.try(undefined);
    if (!kind) {
      this.#actions.append(...SUGGESTED.map((name) => this.#suggestion(name)));
      return;
    }
    try {
      const filter = kind.filter(values, follower.view.definition);
      const trial = { filter, ahead: kind.ahead ?? false, ...optionsOf(values) };
      checkTrial(trial);
      previewer.try(trial);
      this.#actions.append(...this.#actionsFor(trial));
      this.#showFigures(trial);
    } catch (error) {
      this.#problem.show(messageOf(error), this.#rows);
    }
  }

  #suggestion(kind: string): HTMLElement {
    const onclick = () => {
      this.#kind.value = kind;
      this.#kind.focus();
      this.#choose();
    };
    return h("button", { type: "button", onclick }, KINDS[kind].name);
  }

  #showFigures({ filter, ahead }: Trial): void {
    const models = modelsOf(filter);
    if (!models) return;
    const rates = [filter].flat().map((stage) => ("sampleRateHz" in stage ? stage.sampleRateHz : undefined));
    this.#figures.append(responseFigure(models, ahead ? 2 : 1, rates.find(Boolean)), rootsFigure(models));
  }

  #actionsFor({ ahead, ...tried }: Trial): HTMLElement[] {
    const { link, follower } = this.#around;
    const hint = (text: string) => h("p", { class: "hint" }, text);
    if (ahead) return [hint("It needs samples from the future, so a live session cannot use it.")];
    const { definition } = follower.view;
    // The server fills in the defaults.
    const tuning = tried as Tuning;
    const apply = () => this.#apply(tuning, definition, true);
    const create = () => askToCreate(link, follower.view.definition, tuning);
    const warnings = unitChanges(definition, { ...definition, ...tuning }).map(hint);
    const actions = link.mayRetune(follower.view.session)
      ? [
          ...warnings,
          h("button", { type: "button", class: "primary", onclick: apply }, "Apply to this session"),
        ]
      : [hint("Applying it to this session takes an admin token.")];
    return link.mayCreate
      ? [...actions, h("button", { type: "button", onclick: create }, "New session…")]
      : actions;
  }

  /** Replaces the saved filter, provided that it is still the `expected` one. */
  async #retune(tuning: Tuning, expected: Tuning, undoable: boolean): Promise<void> {
    const { link, follower, retuned } = this.#around;
    // Read afresh, so as to keep what others have changed, and not to bring back a deleted session.
    const present = await link.client.inspect(follower.view.session);
    const { definition } = present;
    if (textOf(definition) !== textOf(expected)) {
      retuned(present);
      throw new Error(`Someone else has just changed the filter to “${describeFilter(definition)}”.`);
    }
    // The server keeps the alerts, since they are left out.
    const view = await link.retune(present, { ...tuning, alerts: undefined });
    const isSame = textOf(view.definition) === textOf(definition);
    if (isSame && this.#result.hasChildNodes()) return;
    retuned(view);
    const undo = h(
      "button",
      { type: "button", onclick: () => this.#apply(tuningOf(definition), view.definition, false) },
      "Undo",
    );
    const words = isSame
      ? "The session has this filter already."
      : undoable
        ? "Applied from the next sample on."
        : "The earlier filter is back.";
    this.#result.replaceChildren(icon("check"), h("span", {}, words), ...(undoable && !isSame ? [undo] : []));
    // The button that had the focus is gone. Undo does not get it, as a key that is held down would press it.
    this.#result.focus();
  }
}
