import { field, h } from "../dom.js";
import { type Fields, hasTwoEdges, MAX_WIDTH, type Values } from "./kinds.js";

const SLIDER_WIDTHS = [3, 5, 7, 9, 11, 15, 21, 31, 41, 51, 61, 81, 101, 151, 201, 301, 401, 601, 1001];

function controlOf(name: string, option: Fields[string]) {
  if (name === "json") return h("textarea", { rows: 8, spellcheck: "false" });
  const { kind, optional, least = 1 } = option;
  const choices = option.field.words;
  if (choices) {
    return h("select", {}, ...Object.entries(choices).map(([value, text]) => h("option", { value }, text)));
  }
  const bounds =
    kind === "integer"
      ? { min: least, max: name === "width" ? MAX_WIDTH : undefined }
      : { min: 0, step: "any" };
  return h("input", {
    type: "number",
    ...bounds,
    placeholder: option.default ?? (optional ? "optional" : undefined),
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

/**
 * The controls for these fields, and their rows by the API's names. They write into `values`, and then tell `changed`
 * which one they wrote.
 */
export function fieldsFor(fields: Fields, values: Values, changed: (name: string) => void) {
  const rows = new Map<string, HTMLElement>();
  const relabel = () => {
    for (const [name, row] of rows) {
      const { label, unit } = fields[name].field;
      const scale = values.rate ? " (Hz)" : " (1 = Nyquist)";
      row.children[0].textContent = label + (unit === "frequency" ? scale : "");
      row.hidden =
        (name === "upper" && !hasTwoEdges(values)) || (name === "turn" && values.samples !== "angles");
    }
  };
  const elements = Object.entries(fields).flatMap(([name, option]) => {
    const control = controlOf(name, option);
    const take = () => {
      values[name] = control.value;
      relabel();
      changed(name);
    };
    control.value = values[name];
    control.addEventListener("input", take);
    const row = field("", control);
    rows.set(name, row);
    return name === "width" ? [row, widthSlider(control, take)] : [row];
  });
  relabel();
  return { elements, rows: Object.fromEntries([...rows].map(([name, row]) => [fields[name].key, row])) };
}
