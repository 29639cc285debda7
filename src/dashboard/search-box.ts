import { h } from "./dom.js";
import { icon } from "./icons.js";
import { currentRoute, setParams } from "./route.js";

/** A page's search. The address holds its text, and `/` moves the focus to it. */
export function searchBox(label: string, placeholder: string, changed: () => void, signal: AbortSignal) {
  const input = h("input", {
    type: "search",
    "aria-label": label,
    placeholder,
    autocapitalize: "off",
    spellcheck: "false",
    maxlength: 120,
    value: currentRoute().params.get("q") ?? "",
    oninput() {
      setParams({ q: input.value });
      changed();
    },
  });
  const onkeydown = (event: KeyboardEvent) => {
    if (event.key !== "/" || (event.target as Element).closest("input, dialog")) return;
    event.preventDefault();
    input.focus();
  };
  addEventListener("keydown", onkeydown, { signal });
  return { element: h("div", { class: "search" }, icon("search"), input), query: () => input.value.trim() };
}
