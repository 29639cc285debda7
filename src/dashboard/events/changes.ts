import type { ActionEvent, Definition, HistoryEvent } from "../../client/index.js";

/** A change of a session's definition. */
export interface Change extends ActionEvent {
  before: Definition;
  after: Definition;
}

const FIELDS_BESIDE_FILTERING = ["label", "unit", "alerts", "retention"];

export const changedFields = ({ from, to }: ActionEvent) => Object.keys({ ...from, ...to });

export const changesFiltering = (event: ActionEvent) =>
  changedFields(event).some((field) => !FIELDS_BESIDE_FILTERING.includes(field));

function withFields(definition: Definition, event: ActionEvent, side: "from" | "to"): Definition {
  const cleared = Object.fromEntries(changedFields(event).map((field) => [field, undefined]));
  return { ...definition, ...cleared, ...event[side] };
}

/** The changes among one session's latest events, in order. `known` is its definition at any time since the first of those. */
export function changesOf(events: HistoryEvent[], known: Definition): Change[] {
  const retunes = events.filter(
    (event): event is ActionEvent => event.type === "action" && event.action === "retune",
  );
  let definition = retunes.reduceRight((later, event) => withFields(later, event, "from"), known);
  return retunes.map((event) => {
    const before = definition;
    definition = withFields(before, event, "to");
    return { ...event, before, after: definition };
  });
}
