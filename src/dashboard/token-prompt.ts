import { field, h } from "./dom.js";
import { icon } from "./icons.js";

export function showTokenPrompt(main: HTMLElement, refused: boolean, use: (token: string) => void): void {
  const input = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const onsubmit = (event: Event) => {
    event.preventDefault();
    use(input.value.trim());
  };
  main.replaceChildren(
    h(
      "form",
      { class: "card message narrow", onsubmit },
      h("h1", {}, "This server needs a token"),
      h("p", {}, "Whoever runs it can give you one. It is kept only until you close this tab."),
      field("Token", input),
      refused && h("p", { class: "problem", role: "alert" }, icon("warning"), "That token was not accepted."),
      h("button", { class: "primary" }, "Connect"),
    ),
  );
  input.focus();
}
