import type { Definition, DefinitionInput, SessionView } from "../../client/index.js";
import { unitChanges } from "../alerts/words.js";
import { askToCreate } from "../create-dialog.js";
import { field, h, setText } from "../dom.js";
import type { SessionFollower } from "../follower.js";
import { messageOf } from "../format.js";
import { icon } from "../icons.js";
import type { ServerLink } from "../link.js";
import { setParams } from "../route.js";
import { isWaveform } from "../trace.js";
import { fieldsFor } from "./fields.js";
import { FIELDS, KINDS, OPTION_FIELDS, optionsOf, startingValues, type Trial, type Values } from "./kinds.js";
import { checkTrial, modelsOf, type Previewer } from "./preview.js";
import { responseFigure, rootsFigure } from "./response.js";

interface Surroundings {
  link: ServerLink;
  follower: SessionFollower;
  previewer: Previewer;
  retuned(view: SessionView): void;
}

/** The part of a definition that a trial replaces. */
type Tuning = Pick<DefinitionInput, "filter" | "wrap" | "counter">;

const tuningOf = ({ filter, wrap, counter }: Tuning): Tuning => ({ filter, wrap, counter });

const INVITATION =
  "See another filter on these same samples. It runs in this page, and changes nothing until you apply it.";
const SUGGESTED = ["adaptive", "rm", "median", "ma"];
const FIELD_NAMES = Object.keys(FIELDS);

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
  readonly #problem = h("p", { class: "problem", role: "alert" });
  readonly #figures = h("div", { class: "figures" });
  readonly #actions = h("div", { class: "actions" });
  readonly #result = h("p", { class: "result", role: "status" });
  readonly element = h(
    "aside",
    { class: "card stack trial", "aria-label": "Try a filter" },
    h("h2", {}, "Try a filter"),
    field("Filter", this.#kind),
    this.#about,
    this.#fields,
    this.#problem,
    this.#actions,
    this.#result,
    this.#figures,
  );
  #values: Values | undefined;

  constructor(around: Surroundings, params: URLSearchParams) {
    this.#around = around;
    around.previewer.onProblem = (problem) => setText(this.#problem, problem);
    if (Object.hasOwn(KINDS, params.get("try") ?? "")) {
      this.#kind.value = params.get("try") ?? "";
      this.#values = this.#startingValues();
      // A link leaves out an empty field, so its frequencies with no rate are fractions of Nyquist.
      if (params.has("cutoff") || params.has("frequency")) this.#values.rate = "";
      for (const name of FIELD_NAMES) this.#values[name] = params.get(name) ?? this.#values[name];
    }
    this.#choose();
  }

  #startingValues(): Values {
    const { view, trace } = this.#around.follower;
    const { periodMs = 0 } = trace;
    const hertz = periodMs > 0 && isWaveform(periodMs) ? Number((1000 / periodMs).toPrecision(3)) : undefined;
    return startingValues(view.definition, hertz);
  }

  #choose(): void {
    const kind = KINDS[this.#kind.value];
    if (kind) this.#values ??= this.#startingValues();
    setText(this.#about, kind?.about ?? INVITATION);
    const fields =
      kind && this.#values
        ? fieldsFor([...kind.fields, ...OPTION_FIELDS], this.#values, () => this.#update())
        : [];
    this.#fields.replaceChildren(...fields);
    this.#update();
  }

  #update(): void {
    const { follower, previewer } = this.#around;
    const [kind, values] = [KINDS[this.#kind.value], this.#values];
    const shared = FIELD_NAMES.map((name) => [
      name,
      kind && [...kind.fields, ...OPTION_FIELDS].includes(name) ? values?.[name] : undefined,
    ]);
    setParams({ try: this.#kind.value, ...Object.fromEntries(shared) });
    for (const part of [this.#problem, this.#result, this.#figures, this.#actions]) part.replaceChildren();
    previewer.try(undefined);
    if (!kind || !values) {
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
      setText(this.#problem, messageOf(error));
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

  #actionsFor({ ahead, ...tuning }: Trial): HTMLElement[] {
    const { link, follower } = this.#around;
    const hint = (text: string) => h("p", { class: "hint" }, text);
    if (ahead) return [hint("It needs samples from the future, so a live session cannot use it.")];
    const apply = () => this.#apply(tuning, true);
    const create = () =>
      askToCreate(
        link,
        { ...follower.view.definition, ...tuning },
        "It starts empty, with the filter you are trying.",
      );
    const { definition } = follower.view;
    const warnings = unitChanges(definition, { ...definition, ...tuning } as Definition).map(hint);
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

  async #apply(tuning: Tuning, undoable: boolean): Promise<void> {
    const { link, follower, retuned } = this.#around;
    const { session } = follower.view;
    try {
      // Read afresh, so as to keep what others have changed, and not to bring back a deleted session.
      // The server keeps the alerts, since they are left out.
      const { definition } = await link.client.inspect(session);
      retuned(await link.client.retune(session, { ...definition, ...tuning, alerts: undefined }));
      const undo = h(
        "button",
        { type: "button", onclick: () => this.#apply(tuningOf(definition), false) },
        "Undo",
      );
      const words = undoable ? "Applied from the next sample on." : "The earlier filter is back.";
      this.#result.replaceChildren(icon("check"), h("span", {}, words), ...(undoable ? [undo] : []));
    } catch (error) {
      setText(this.#problem, `Not applied: ${messageOf(error)}`);
    }
  }
}
