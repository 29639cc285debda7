import type { SessionView } from "../../client/index.js";
import { type AlertRule, limitOf, suggestedName } from "../../dsp/alerts/rule.js";
import { QUANTITY_NAMES, unitOf } from "../alerts/words.js";
import { field, h } from "../dom.js";
import type { ServerLink } from "../link.js";
import { labelOf } from "../names.js";
import { askWho } from "./ask.js";

const SIDES = ["above", "below"] as const;

type Side = (typeof SIDES)[number];

/** Where it clears moves by as much. */
function moved(rule: AlertRule, side: Side, limit: number): AlertRule {
  const { clearAt } = rule;
  const shift = limit - (limitOf(rule) ?? limit);
  return {
    ...rule,
    [side]: limit,
    clearAt: clearAt === undefined ? undefined : Number((clearAt + shift).toPrecision(12)),
  };
}

/** A field for each of a session's limits, and one for a new limit on each side that has none. */
function limitFields({ definition, afterStay = definition }: SessionView) {
  return SIDES.flatMap((side) => {
    const rules = definition.alerts?.filter((rule) => rule[side] !== undefined) ?? [];
    return (rules.length > 0 ? rules : [undefined]).map((rule) => {
      const { of = "level", name = "New" } = rule ?? {};
      const usual = rule && afterStay.alerts?.find((one) => one.name === name)?.[side];
      const input = h("input", {
        type: "number",
        step: "any",
        value: rule?.[side],
        placeholder: usual ?? "none",
      });
      const notes = [
        unitOf(of, definition),
        usual !== undefined && usual !== rule?.[side] && `usually ${usual}`,
      ].filter(Boolean);
      const label = `${name}: ${QUANTITY_NAMES[of].toLowerCase()} ${side}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`;
      const limit = () => (input.value === "" ? usual : Number(input.value));
      return { rule, side, limit, row: field(label, input) };
    });
  });
}

export function askForStayLimits(link: ServerLink, view: SessionView, done: () => void): void {
  const fields = limitFields(view);
  const explanation =
    "They hold until the stay ends, and then the usual ones come back. A blank is the usual limit.";
  askWho(link, {
    title: `${labelOf(view)}: limits for this stay`,
    parts: [h("p", { class: "hint" }, explanation), ...fields.map(({ row }) => row)],
    verb: "Set for this stay",
    async act(actor) {
      const { session, stay, definition } = await link.client.inspect(view.session);
      if (stay !== view.stay || JSON.stringify(definition.alerts) !== JSON.stringify(view.definition.alerts))
        throw new Error(
          "The alerts or the stay have changed since this form was opened. Cancel, and look again.",
        );
      const alerts: AlertRule[] = [...(definition.alerts ?? [])];
      for (const { rule, side, limit } of fields) {
        const [at, wanted] = [alerts.findIndex(({ name }) => name === rule?.name), limit()];
        if (rule) alerts.splice(at, 1, ...(wanted === undefined ? [] : [moved(rule, side, wanted)]));
        else if (wanted !== undefined)
          alerts.push({ name: suggestedName({ [side]: wanted }, alerts), [side]: wanted });
      }
      await link.client.retune(session, { ...definition, alerts }, { ...actor, until: "stay" });
      done();
    },
  });
}
