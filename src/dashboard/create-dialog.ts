import type { DefinitionInput } from "../client/index.js";
import { showDialog } from "./dialog.js";
import { field, h } from "./dom.js";
import type { ServerLink } from "./link.js";
import { sessionHref } from "./route.js";

/** Asks for a name, creates the session and goes to it. */
export function askToCreate(link: ServerLink, definition: DefinitionInput, explanation: string): void {
  const name = h("input", {
    required: true,
    placeholder: "bed-12.hr",
    autocapitalize: "off",
    maxlength: 128,
  });
  const label = h("input", { value: definition.label, placeholder: "Heart rate", maxlength: 200 });
  const unit = h("input", { value: definition.unit, placeholder: "bpm", maxlength: 40 });
  const parts = [
    h("p", { class: "hint" }, explanation),
    field("Name", name),
    h("div", { class: "pair" }, field("Label (optional)", label), field("Unit (optional)", unit)),
  ];
  showDialog("New session", parts, "Create", async () => {
    const session = name.value.trim();
    const texts = { label: label.value || undefined, unit: unit.value || undefined };
    if (!link.connected) throw new Error("Not connected. Try again when the server is back.");
    const { created } = await link.client.open(session, { ...definition, ...texts });
    if (!created) throw new Error(`${session} exists already. Choose another name.`);
    location.hash = sessionHref(session);
  });
}
