import type { DefinitionInput } from "../client/index.js";
import { field, h } from "./dom.js";
import { messageOf } from "./format.js";
import type { Link } from "./link.js";
import { sessionHref } from "./route.js";

/** Asks for a name, creates the session and goes to it. */
export function askToCreate(link: Link, definition: DefinitionInput, explanation: string): void {
  const name = h("input", {
    required: true,
    placeholder: "bed-12.hr",
    autocapitalize: "off",
    maxlength: 128,
  });
  const label = h("input", { value: definition.label, placeholder: "Heart rate", maxlength: 200 });
  const unit = h("input", { value: definition.unit, placeholder: "bpm", maxlength: 40 });
  const problem = h("p", { class: "problem", role: "alert" });

  async function onsubmit(event: Event): Promise<void> {
    event.preventDefault();
    const session = name.value.trim();
    const texts = { label: label.value || undefined, unit: unit.value || undefined };
    try {
      if (!link.connected) throw new Error("Not connected. Try again when the server is back.");
      const { created } = await link.client.open(session, { ...definition, ...texts });
      if (!created) throw new Error(`${session} exists already. Choose another name.`);
      dialog.close();
      location.hash = sessionHref(session);
    } catch (error) {
      problem.textContent = messageOf(error).replace(/^session:/, "Name:");
    }
  }

  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const dialog: HTMLDialogElement = h(
    "dialog",
    { class: "card", "aria-label": "New session", onclose: () => dialog.remove() },
    h(
      "form",
      { class: "stack", onsubmit },
      h("h2", {}, "New session"),
      h("p", { class: "hint" }, explanation),
      field("Name", name),
      h("div", { class: "pair" }, field("Label (optional)", label), field("Unit (optional)", unit)),
      problem,
      h("div", { class: "actions end" }, cancel, h("button", { class: "primary" }, "Create")),
    ),
  );
  document.querySelector("main")?.append(dialog);
  dialog.showModal();
}
