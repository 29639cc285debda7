import type { ActorOptions } from "../../client/index.js";
import { type Question, showDialog } from "../dialog.js";
import { field, h } from "../dom.js";
import type { ServerLink } from "../link.js";
import { remembered } from "../remembered.js";

/** It lasts as long as the token does. */
export const lastActor = remembered("by", () => sessionStorage);

interface Deed extends Omit<Question, "act"> {
  act(actor: ActorOptions): Promise<unknown>;
}

/** A dialog for something that is recorded with who did it. */
export function askWho(link: ServerLink, { parts, rows, act, ...question }: Deed): void {
  const by = h("input", {
    required: link.tokenName === undefined,
    placeholder: link.tokenName,
    value: lastActor.get(),
    maxlength: 100,
    autocomplete: "off",
  });
  const note = h("input", { maxlength: 500, autocomplete: "off" });
  const own = { by: field("Your name", by), note: field("Note (optional)", note) };
  showDialog(link, {
    ...question,
    parts: [...parts, own.by, own.note],
    rows: { ...rows, ...own },
    async act() {
      const actor = { by: by.value.trim() || undefined, note: note.value.trim() || undefined };
      if (!actor.by && !link.tokenName) throw new Error("by: it is needed for the record.");
      await act(actor);
      lastActor.set(actor.by);
      void link.alerts.refresh();
    },
  });
}
