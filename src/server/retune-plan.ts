import { type Definition, retuned } from "../protocol/definition.js";
import type { SessionInfo } from "../store/store.js";
import type { Engine } from "./engine.js";

/** What applying its rule asks for, and the session's definition before and after. Undefined if it has no rule. */
export function planRetune(
  { sessions, deriver }: Engine,
  info: SessionInfo,
): Record<"wanted" | "from" | "to", Definition> | undefined {
  // What was tailored to a stay is left in force. The rule is for the definition that comes back.
  const from = info.status?.afterStay ?? info.definition;
  const rule = (from.derived ? deriver : sessions).ruleFor(info.name);
  if (!rule) return undefined;
  // A label or unit may have come from a person or a device, so it stays unless the rule gives one.
  const wanted = {
    ...rule,
    label: rule.label ?? from.label,
    unit: rule.unit ?? from.unit,
    derived: undefined,
  };
  return { wanted, from, to: retuned(from, wanted) };
}
