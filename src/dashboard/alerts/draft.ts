import type { Definition } from "../../client/index.js";
import { Rehearsal, type Stretch } from "../../dsp/alerts/rehearsal.js";
import { type AlertRule, watchesLevel } from "../../dsp/alerts/rule.js";
import { asAngle } from "../../dsp/stream/as-angle.js";
import { mapColumn } from "../angles.js";
import { formatCount, formatDuration, formatLength } from "../format.js";
import { slopeFactor } from "../slopes.js";
import { type Column, inputsOf, type Trace } from "../trace.js";
import type { Preview } from "../trial/preview.js";

/** An alert that is being edited, with where it would have been raised in a trace. */
export interface Draft {
  rule: AlertRule;
  /** The definition under which it is tried. */
  definition: Definition;
  stretches: Stretch[];
  summary: string;
}

function rehearse(
  rule: AlertRule,
  trace: Trace,
  definition: Definition,
  { inputs, levels, slopes }: Record<"inputs" | "levels" | "slopes", Column>,
) {
  const stretches: Stretch[] = [];
  const rehearsal = new Rehearsal([rule], (stretch) => stretches.push(stretch));
  const { value, flag } = trace;
  const none = Number.NaN;
  for (let i = 0; i < trace.length; i++) {
    if (trace.wasResetBefore(i)) rehearsal.reset();
    else if (trace.restartsAt(i, definition)) rehearsal.endWaits();
    if (trace.isLate(i)) {
      rehearsal.skip();
      continue;
    }
    const timeMs = trace.clockAt(i, definition);
    rehearsal.step(
      inputs[i] !== null,
      timeMs,
      value[i] ?? none,
      levels[i] ?? none,
      slopes[i] ?? none,
      flag[i] === "held",
    );
  }
  rehearsal.reset();
  return stretches;
}

const times = ({ length }: Stretch[]) => (length === 1 ? "once" : `${formatCount(length)} times`);

/** A trial's estimates, or else the stored ones. A slope from before a change of axis is put in the present unit. */
function estimatesOf(trace: Trace, definition: Definition, trial: Preview | undefined) {
  if (trial) {
    const aligned = (column: Float64Array) =>
      trace.time.map((_, i) => column[trace.firstSeq + i - trial.firstSeq] ?? null);
    return { levels: aligned(trial.level), slopes: aligned(trial.slope) };
  }
  const slopes = trace.slope.map((slope, i) => {
    const held = trace.definitionAt(i, definition);
    if (slope === null || held === definition) return slope;
    return (slope * slopeFactor(trace, i, held)) / slopeFactor(trace, i, definition);
  });
  return { levels: trace.level, slopes };
}

/** Judges by the rule the estimates that are on the chart, and for comparison the unfiltered samples. */
export function draftOf(rule: AlertRule, trace: Trace, saved: Definition, trial?: Preview): Draft {
  const definition = trial
    ? ({ ...saved, filter: trial.filter, wrap: trial.wrap, counter: trial.counter } as Definition)
    : saved;
  const inputs = inputsOf(trace, definition, 0, trace.length);
  const series = { inputs, ...estimatesOf(trace, definition, trial) };
  const stretches = rehearse(rule, trace, definition, series);
  const totalMs = stretches.reduce((sum, { from, to }) => sum + Math.max(0, to.timeMs - from.timeMs), 0);
  const places = trace.timeOrder?.places;
  const span = places
    ? formatDuration(places[places.length - 1] - places[0])
    : `${formatCount(trace.length)} samples`;
  const outcome =
    stretches.length === 0
      ? "never have been raised"
      : `have been raised ${times(stretches)}, for ${formatLength(totalMs)}${stretches.length > 1 ? " in all" : ""}`;
  let summary = `In the ${span} on this page, ${trial ? "with the filter being tried " : ""}it would ${outcome}.`;
  if (watchesLevel(rule)) {
    const unfiltered = mapColumn(inputs, (input) => asAngle(input, definition.wrap));
    const raw = rehearse(rule, trace, definition, { ...series, levels: unfiltered });
    summary += ` Without the filter: ${raw.length === 0 ? "never" : times(raw)}.`;
  }
  return { rule, definition, stretches, summary };
}
