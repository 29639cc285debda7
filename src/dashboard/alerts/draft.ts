import type { Definition } from "../../client/index.js";
import { Rehearsal, type Stretch } from "../../dsp/alerts/rehearsal.js";
import { type AlertRule, watchesLevel } from "../../dsp/alerts/rule.js";
import { asAngle } from "../../dsp/stream/as-angle.js";
import { mapColumn } from "../angles.js";
import { formatCount, formatDuration, formatLength } from "../format.js";
import { type Column, inputsOf, type Trace } from "../trace.js";

/** An alert that is being edited, with where it would have been raised in a trace. */
export interface Draft {
  rule: AlertRule;
  stretches: Stretch[];
  summary: string;
}

function rehearse(rule: AlertRule, trace: Trace, definition: Definition, inputs: Column, levels: Column) {
  const stretches: Stretch[] = [];
  const rehearsal = new Rehearsal([rule], (stretch) => stretches.push(stretch));
  const { value, slope, flag } = trace;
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
      slope[i] ?? none,
      flag[i] === "held",
    );
  }
  rehearsal.reset();
  return stretches;
}

const times = ({ length }: Stretch[]) => (length === 1 ? "once" : `${formatCount(length)} times`);

/** Judges the trace's stored estimates by the rule, and for comparison its unfiltered samples. */
export function draftOf(rule: AlertRule, trace: Trace, definition: Definition): Draft {
  const inputs = inputsOf(trace, definition, 0, trace.length);
  const stretches = rehearse(rule, trace, definition, inputs, trace.level);
  const totalMs = stretches.reduce((sum, { from, to }) => sum + Math.max(0, to.timeMs - from.timeMs), 0);
  const span = trace.inTimeOrder
    ? formatDuration(trace.time[trace.length - 1] - trace.time[0])
    : `${formatCount(trace.length)} samples`;
  const outcome =
    stretches.length === 0
      ? "never have been raised"
      : `have been raised ${times(stretches)}, for ${formatLength(totalMs)}${stretches.length > 1 ? " in all" : ""}`;
  let summary = `In the ${span} on this page, it would ${outcome}.`;
  if (watchesLevel(rule)) {
    const unfiltered = mapColumn(inputs, (input) => asAngle(input, definition.wrap));
    const raw = rehearse(rule, trace, definition, inputs, unfiltered);
    summary += ` Without the filter: ${raw.length === 0 ? "never" : times(raw)}.`;
  }
  return { rule, stretches, summary };
}
