import type { Definition } from "../../client/index.js";
import { type AlertRule, limitOf, severityOf } from "../../dsp/alerts/rule.js";
import { formatShort } from "../format.js";
import type { Limit, Range, Tone } from "./picture.js";

/** A stretch of the x axis, with the definition that held in it. */
export interface Era {
  range: Range;
  definition: Definition;
}

/** How a chart draws a limit: the number that it shows, and where. Undefined if the limit is not on this chart. */
export type LimitScale = (
  rule: AlertRule,
  limit: number,
  held: Definition,
) => [shown: number, at: number] | undefined;

/** A counter's chart is of its rate, and has no place for a limit on its reading. */
export const onLevels =
  (place: (value: number) => number): LimitScale =>
  ({ of }, limit, { counter }) =>
    of === "slope" || (counter && of === "value") ? undefined : [limit, place(limit)];

/** From the changes in order, each with its place on the x axis. */
export function erasOf(changes: { x: number; before: Definition }[], latest: Definition): Era[] {
  const ends = [...changes, { x: Number.POSITIVE_INFINITY, before: latest }];
  return ends.map(({ x, before }, i) => ({
    range: [ends[i - 1]?.x ?? Number.NEGATIVE_INFINITY, x],
    definition: before,
  }));
}

/** Each limit as one line for as long as it held. With a `tone`, they are a trial's. */
export function limitsOf(eras: Era[], scale: LimitScale, tone?: Tone): Limit[] {
  const limits: Limit[] = [];
  for (const { range, definition } of eras.filter(({ range }) => range[0] < range[1])) {
    for (const rule of definition.alerts ?? []) {
      const limit = limitOf(rule);
      const drawn = limit !== undefined && scale(rule, limit, definition);
      if (!drawn) continue;
      const isUpper = rule.above !== undefined;
      const label = `${tone ? "Trial" : rule.name} ${isUpper ? ">" : "<"} ${formatShort(drawn[0], 12)}`;
      const same = limits.find((one) => one.label === label && one.range[1] === range[0]);
      if (same) same.range[1] = range[1];
      else limits.push({ at: drawn[1], range: [...range], label, tone: tone ?? severityOf(rule), isUpper });
    }
  }
  return limits;
}
