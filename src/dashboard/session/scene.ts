import type { Definition } from "../../client/index.js";
import type { Draft } from "../alerts/draft.js";
import { erasOf, type LimitScale, limitsOf, onLevels } from "../chart/limits.js";
import { marksWithin, type Range } from "../chart/picture.js";
import { drawSamples, type Span } from "../chart/samples.js";
import type { EventLog } from "../events/log.js";
import { type Moment, marksOf } from "../events/marks.js";
import { levelUnit, rateUnit } from "../format.js";
import { slopeFactor } from "../slopes.js";
import type { Preview } from "../trial/preview.js";
import type { Scene } from "./charts.js";
import type { Axis } from "./viewport.js";

/**
 * Where an event lies on the axis. One that no sample caused has the server's time, which for a replay is not
 * the samples' own, so it is kept between the sample before it and the next.
 */
export function placeOf({ seq, time }: Moment, axis: Axis): number {
  if (seq === undefined)
    return axis.byTime ? time : axis.trace.firstSeq + axis.trace.time.findLastIndex((one) => one <= time);
  const index = seq - axis.trace.firstSeq;
  if (index < 0) return Number.NEGATIVE_INFINITY;
  if (index >= axis.trace.length) return Number.POSITIVE_INFINITY;
  const [before, after] = [axis.at(index), axis.at(Math.min(index + 1, axis.trace.length - 1))];
  return axis.byTime ? Math.max(before, Math.min(time, after)) : before;
}

interface Subject {
  definition: Definition;
  log: EventLog;
  preview: Preview | undefined;
  draft: Draft | undefined;
}

const finite = (value: number | null | undefined) => (Number.isFinite(value) ? (value as number) : null);

/** What a session's two charts show of a span. */
export function sceneOf(
  axis: Axis,
  span: Span,
  { definition, log, preview, draft }: Subject,
): Omit<Scene, "start"> {
  const { trace, range, byTime } = span;
  const offset = trace.firstSeq - (preview?.firstSeq ?? 0);
  const trial = preview && { ...preview, levelAt: (i: number) => finite(preview.level[offset + i]) };
  const drawn = drawSamples(span, definition, trial);
  const per = byTime && trace.pace ? rateUnit(trace.pace.periodMs) : undefined;
  const slopeAt = (i: number, slope: number | null | undefined, of: Pick<Definition, "filter">) =>
    finite((slope ?? Number.NaN) * slopeFactor(trace, i, of, per?.ms));
  const showsStored = !preview || !preview.counter === !definition.counter;
  // A limit on the slope is converted by the measured period, so further digits would only flicker.
  const onSlopes: LimitScale = ({ of }, limit, held) => {
    const shown = limit * slopeFactor(trace, span.end - 1, held, per?.ms);
    return of === "slope" ? [Number(shown.toPrecision(3)), shown] : undefined;
  };

  const eras = erasOf(
    log.changes.map((change) => ({ ...change, x: placeOf(change, axis) })),
    definition,
  );
  const everywhere: Range = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  const drafted = draft
    ? [{ range: everywhere, definition: { ...draft.definition, alerts: [draft.rule] } }]
    : [];
  const shared =
    log.events[0]?.epoch === trace.epoch
      ? marksOf(log, (event) => placeOf(event, axis))
      : { stretches: [], moments: [] };
  for (const { from, to } of draft?.stretches ?? [])
    shared.stretches.push({
      range: [axis.at(from.sample), axis.at(to.sample)],
      label: "Trial",
      tone: "trial",
    });
  const marksOn = (scale: LimitScale) => {
    const tried = limitsOf(drafted, scale, "trial");
    const saved = limitsOf(eras, scale).filter(({ at }) => !tried.some((one) => one.at === at));
    return marksWithin(range, { ...shared, limits: [...saved, ...tried] });
  };
  const unit = levelUnit({ ...definition, counter: (preview ?? definition).counter });
  return {
    levels: { ...drawn, marks: marksOn(onLevels(drawn.place)) },
    slopes: {
      x: drawn.x,
      value: [],
      level: showsStored
        ? drawn.columnOf((i) => slopeAt(i, trace.slope[i], trace.definitionAt(i, definition)))
        : [],
      trial: preview
        ? drawn.columnOf((i) => slopeAt(i, preview.slope[offset + i], preview as Pick<Definition, "filter">))
        : [],
      odd: [],
      marks: marksOn(onSlopes),
    },
    range,
    byTime,
    slopeUnit: `${unit} per ${per?.name ?? "sample"}`.trim(),
  };
}
