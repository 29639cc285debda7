import type { Definition } from "../../client/index.js";
import {
  type AlertRule,
  checkAlert,
  limitOf,
  QUANTITIES,
  type Quantity,
  SEVERITIES,
  type Severity,
  severityOf,
  suggestedName,
} from "../../dsp/alerts/rule.js";
import { slopeIsPerSecond } from "../../dsp/stream/spec.js";
import { action } from "../act.js";
import { field, h, setText } from "../dom.js";
import { messageOf, SECOND } from "../format.js";
import type { ServerLink } from "../link.js";
import { FormProblem } from "../problem.js";
import { QUANTITY_NAMES, SEVERITY_NAMES, unitOf } from "./words.js";

interface Actions {
  /** Hears of each change: the rule, or undefined while the form does not make one. */
  draft(rule: AlertRule | undefined): void;
  /** Stores the rule, or with none removes the one being changed. Absent if the token may only try it. */
  save?(rule: AlertRule | undefined): Promise<void>;
  close(): void;
}

const CONDITIONS = [
  ...QUANTITIES.flatMap((of) =>
    ["above", "below"].map((side) => [`${of} ${side}`, `${QUANTITY_NAMES[of]} is ${side}`]),
  ),
  ["missing", "Samples come with no reading"],
  ["quiet", "Nothing comes"],
  ["unchanged", "The value stays the same"],
];

function conditionOf({ above, missing, quietMs, unchangedMs, of = "level" }: AlertRule): string {
  if (missing) return "missing";
  if (unchangedMs !== undefined) return "unchanged";
  return quietMs === undefined ? `${of} ${above === undefined ? "below" : "above"}` : "quiet";
}

const select = (choices: string[][], chosen: string) =>
  h(
    "select",
    {},
    ...choices.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
const numberInput = (value: number | undefined) => h("input", { type: "number", step: "any", value });
const secondsInput = (ms: number | undefined) =>
  h("input", { type: "number", step: "any", min: 0, placeholder: 0, value: ms ? ms / SECOND : undefined });
const numberIn = ({ value }: HTMLInputElement) => (value === "" ? undefined : Number(value));
const msIn = ({ value }: HTMLInputElement) => Number((Number(value) * SECOND).toPrecision(15)) || undefined;

/** The form for one alert. `original` is the one being changed, if any. */
export function alertEditor(
  link: ServerLink,
  original: AlertRule | undefined,
  definition: Definition,
  actions: Actions,
) {
  const others = (definition.alerts ?? []).filter((rule) => rule.name !== original?.name);
  const condition = select(CONDITIONS, original ? conditionOf(original) : CONDITIONS[0][0]);
  const [limit, clearAt] = [numberInput(original && limitOf(original)), numberInput(original?.clearAt)];
  const [wait, clearWait] = [
    secondsInput(original?.quietMs ?? original?.unchangedMs ?? original?.forMs),
    secondsInput(original?.clearForMs),
  ];
  const within = secondsInput(original?.withinMs);
  const severity = select(Object.entries(SEVERITY_NAMES), original ? severityOf(original) : SEVERITIES[1]);
  const name = h("input", {
    value: original?.name,
    maxlength: 64,
    autocapitalize: "off",
    spellcheck: "false",
  });
  const rows = {
    limit: field("Limit", limit),
    wait: field("For (s)", wait),
    name: field("Name", name),
    within: field("Forecast ahead (s)", within),
    clearAt: field("Clears at", clearAt),
    clearWait: field("Clears after (s)", clearWait),
  };
  const outcome = h("p", { class: "outcome" });
  const rowsByApiName = {
    above: rows.limit,
    below: rows.limit,
    withinMs: rows.within,
    forMs: rows.wait,
    quietMs: rows.wait,
    unchangedMs: rows.wait,
    clearAt: rows.clearAt,
    clearForMs: rows.clearWait,
    name: rows.name,
  };
  const problem = new FormProblem();
  let rule: AlertRule | undefined;

  function conditionFields(): Partial<AlertRule> {
    if (condition.value === "quiet") return { quietMs: msIn(wait) };
    if (condition.value === "unchanged") return { unchangedMs: msIn(wait) };
    const waits = { forMs: msIn(wait), clearForMs: msIn(clearWait) };
    if (condition.value === "missing") return { missing: true, ...waits };
    const [of, side] = condition.value.split(" ") as [Quantity, string];
    return {
      of: of === "level" ? undefined : of,
      [side]: numberIn(limit),
      withinMs: rows.within.hidden ? undefined : msIn(within),
      clearAt: numberIn(clearAt),
      ...waits,
    };
  }

  function update(): void {
    const [of, side] = condition.value.split(" ");
    const unit = side && unitOf(of as Quantity, definition);
    rows.limit.hidden = rows.clearAt.hidden = !side;
    rows.clearWait.hidden = wait.required = of === "quiet" || of === "unchanged";
    rows.within.hidden = of !== "level" || !slopeIsPerSecond(definition.filter);
    limit.required = !!side;
    clearAt.placeholder = limit.value;
    setText(rows.limit.children[0], unit ? `Limit (${unit})` : "Limit");
    const fields = conditionFields();
    const isComplete =
      (limitOf(fields) ?? fields.missing ?? fields.quietMs ?? fields.unchangedMs) !== undefined;
    name.placeholder = isComplete ? suggestedName(fields, others) : "optional";
    rule = undefined;
    problem.show("");
    setText(
      outcome,
      isComplete ? "" : `Give a ${side ? "limit" : "time"} to see where it would have been raised.`,
    );
    try {
      const made = {
        name: name.value.trim() || name.placeholder,
        ...fields,
        severity: severity.value as Severity,
      };
      if (isComplete) {
        checkAlert(made);
        if (others.some((other) => other.name === made.name))
          throw new Error(`name is ${made.name}, but another alert has that name`);
        rule = made;
      }
    } catch (error) {
      problem.show(messageOf(error), rowsByApiName);
    }
    actions.draft(rule);
  }

  const save = action(
    link,
    (text) => problem.show(text && `Not saved. ${text}`),
    async (next: AlertRule | undefined) => actions.save?.(next).then(actions.close),
  );
  const onsubmit = (event: Event) => {
    event.preventDefault();
    if (rule) void save(rule);
  };
  const button = (text: string, onclick: () => void) => h("button", { type: "button", onclick }, text);
  const element = h(
    "form",
    {
      class: "stack editor",
      "aria-label": original ? `Alert ${original.name}` : "New alert",
      oninput: update,
      onsubmit,
    },
    field("When", condition),
    h(
      "div",
      { class: "fields" },
      rows.limit,
      rows.within,
      rows.wait,
      rows.clearAt,
      rows.clearWait,
      field("Severity", severity),
      rows.name,
    ),
    outcome,
    problem.element,
    !actions.save && h("p", { class: "hint" }, "Saving it takes an admin token."),
    h(
      "div",
      { class: "actions" },
      actions.save && h("button", { class: "primary" }, "Save"),
      button("Cancel", actions.close),
      actions.save && original && button("Remove", () => save(undefined)),
    ),
  );
  update();
  return { element, outcome, focus: () => (rows.limit.hidden ? condition : limit).focus() };
}
