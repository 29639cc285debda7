import { field, h } from "../dom.js";
import { FIELDS, hasTwoEdges, MAX_WIDTH, type Values } from "./kinds.js";

const SLIDER_WIDTHS = [3, 5, 7, 9, 11, 15, 21, 31, 41, 51, 61, 81, 101, 151, 201, 301, 401, 601, 1001];

function controlOf(name: string) {
  if (name === "json") return h("textarea", { rows: 8, spellcheck: "false" });
  const {
    kind,
    optional,
    field: { words: choices },
  } = FIELDS[name];
  if (choices) {
    return h("select", {}, ...Object.entries(choices).map(([value, text]) => h("option", { value }, text)));
  }
  const bounds =
    kind === "integer" ? { min: 1, max: name === "width" ? MAX_WIDTH : undefined } : { min: 0, step: "any" };
  return h("input", {
    type: "number",
    ...bounds,
    placeholder: optional ? "optional" : undefined,
  });
}

function widthSlider(input: HTMLElement & { value: string }, changed: () => void): HTMLElement {
  const slider = h("input", {
    type: "range",
    max: SLIDER_WIDTHS.length - 1,
    "aria-label": "Narrower or wider",
  });
  const follow = () => {
    slider.value = String(SLIDER_WIDTHS.findLastIndex((width) => width <= Number(input.value)));
    slider.ariaValueText = input.value;
  };
  slider.addEventListener("input", () => {
    input.value = slider.ariaValueText = String(SLIDER_WIDTHS[Number(slider.value)]);
    changed();
  });
  input.addEventListener("input", follow);
  follow();
  return slider;
}

/** The controls for these fields. They write into `values`, and then call `changed`. */
export function fieldsFor(names: string[], values: Values, changed: () => void): HTMLElement[] {
  const rows = new Map<string, HTMLElement>();
  const relabel = () => {
    for (const [name, row] of rows) {
      const { label, unit } = FIELDS[name].field;
      const scale = values.rate ? " (Hz)" : " (1 = Nyquist)";
      row.children[0].textContent = label + (unit === "frequency" ? scale : "");
      row.hidden =
        (name === "upper" && !hasTwoEdges(values)) || (name === "turn" && values.samples !== "angles");
    }
  };
  const elements = names.flatMap((name) => {
    const control = controlOf(name);
    const take = () => {
      values[name] = control.value;
      relabel();
      changed();
    };
    control.value = values[name];
    control.addEventListener("input", take);
    const row = field("", control);
    rows.set(name, row);
    return name === "width" ? [row, widthSlider(control, take)] : [row];
  });
  relabel();
  return elements;
}
