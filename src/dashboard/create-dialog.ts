import { type Definition, SteadylineError } from "../client/index.js";
import { showDialog } from "./dialog.js";
import { field, h, setText } from "./dom.js";
import { describeFilter } from "./format.js";
import type { ServerLink } from "./link.js";
import { sessionHref } from "./route.js";

async function ruleFor(link: ServerLink, session: string): Promise<Definition | undefined> {
  try {
    return await link.client.ruleFor(session);
  } catch (error) {
    if (error instanceof SteadylineError && ["not_found", "invalid"].includes(error.code)) return undefined;
    throw error;
  }
}

/**
 * Asks for a name, creates the session and goes to it. The server's rule for that name overrides `fallback`,
 * and `chosen` overrides both.
 */
export function askToCreate(link: ServerLink, fallback: Definition, chosen: Partial<Definition> = {}): void {
  const name = h("input", {
    required: true,
    placeholder: "bed-12.hr",
    autocapitalize: "off",
    maxlength: 128,
    // A failure here is told when the form is sent.
    oninput: () => void definitionNow().catch(() => {}),
  });
  const texts = {
    label: h("input", { placeholder: "Heart rate", maxlength: 200 }),
    unit: h("input", { placeholder: "bpm", maxlength: 40 }),
  };
  const outcome = h("p", { class: "hint", role: "status" });

  function show(rule: Definition | undefined): Definition {
    const definition = { ...fallback, ...rule, ...chosen };
    const names = definition.alerts?.map((alert) => alert.name) ?? [];
    const parts = [describeFilter(definition), names.length ? `alerts ${names.join(", ")}` : "no alerts"];
    setText(
      outcome,
      `${rule ? "With the server's rule for this name" : "It starts with"}: ${parts.join(" · ")}`,
    );
    // An input shows its default only until something is typed in it.
    for (const key of ["label", "unit"] as const) texts[key].defaultValue = definition[key] ?? "";
    return { ...definition, label: texts.label.value || undefined, unit: texts.unit.value || undefined };
  }

  async function definitionNow(): Promise<Definition> {
    const session = name.value.trim();
    const rule = session ? await ruleFor(link, session) : undefined;
    return session === name.value.trim() ? show(rule) : definitionNow();
  }

  async function act(): Promise<void> {
    const definition = await definitionNow();
    const session = name.value.trim();
    const { created } = await link.client.open(session, definition).catch((error) => {
      if (error.code === "conflict") return { created: false };
      throw error;
    });
    if (!created) throw new Error(`session: ${session} exists already. Choose another name.`);
    location.hash = sessionHref(session);
  }

  const session = field("Name", name);
  const pair = [field("Label (optional)", texts.label), field("Unit (optional)", texts.unit)];
  const parts = [session, h("div", { class: "pair" }, ...pair), outcome];
  show(undefined);
  showDialog(link, { title: "New session", parts, rows: { session }, verb: "Create", act });
}
