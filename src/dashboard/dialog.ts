import { action } from "./act.js";
import { h } from "./dom.js";
import type { ServerLink } from "./link.js";
import { FormProblem } from "./problem.js";

export interface Question {
  title: string;
  parts: HTMLElement[];
  /** The fields among the parts, by the API's names for them. */
  rows?: Record<string, HTMLElement>;
  verb: string;
  act(): Promise<unknown>;
}

/** Shows a form that closes once `act` has succeeded, and says why if it fails. */
export function showDialog(link: ServerLink, { title, parts, rows, verb, act }: Question): void {
  const problem = new FormProblem();
  const submit = action(
    link,
    (text) => problem.show(text, rows),
    () => act().then(() => dialog.close()),
  );
  const onsubmit = (event: Event) => {
    event.preventDefault();
    void submit();
  };
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const actions = h("div", { class: "actions end" }, cancel, h("button", { class: "primary" }, verb));
  const dialog: HTMLDialogElement = h(
    "dialog",
    { class: "card", "aria-label": title, onclose: () => dialog.remove() },
    h("form", { class: "stack", onsubmit }, h("h2", {}, title), ...parts, problem.element, actions),
  );
  document.querySelector("main")?.append(dialog);
  dialog.showModal();
}
