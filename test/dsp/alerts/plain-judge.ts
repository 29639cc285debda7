// The slow, plainly right twin of the judge. It keeps no running wait, but adds it up afresh at each sample.

const isNumber = (x) => typeof x === "number" && !Number.isNaN(x);
const isPresent = (sample) => sample.present ?? isNumber(sample.value);

/** For each sample, the time that passed since the one before: none for a step back, or else from the nearest landmark. */
function stepsOf(samples) {
  const times = samples.map(({ time }) => time);
  let [beforeStepBack, newest] = [Infinity, -Infinity];
  return times.map((time, i) => {
    const landmarks = [times[i - 1], beforeStepBack, newest];
    newest = Math.max(newest, time);
    if (time < times[i - 1]) beforeStepBack = times[i - 1];
    if (!(time >= times[i - 1])) return 0;
    const [nearest] = landmarks.sort((a, b) => Math.abs(time - a) - Math.abs(time - b));
    return Math.max(0, time - nearest);
  });
}

/** Whether the sample speaks for raising (or, if `raised`, for clearing); undefined if it is no evidence. */
function meets(rule, raised, sample) {
  if (rule.missing) return raised ? isPresent(sample) : !isPresent(sample);
  let x = sample[rule.of ?? "level"];
  if (rule.withinMs && isNumber(x)) x += ((sample.slope ?? Number.NaN) * rule.withinMs) / 1000;
  if (!isPresent(sample) || !isNumber(x)) return undefined;
  // Rounding crosses no limit.
  const limit = (raised ? rule.clearAt : undefined) ?? rule.above ?? rule.below;
  if (Math.abs(x - limit) < 1e-12) x = limit;
  if (rule.above !== undefined) return raised ? x <= limit : x > limit;
  return raised ? x >= limit : x < limit;
}

function eventsOf(rule, samples, steps) {
  const events = [];
  const isReading = (sample) => isPresent(sample) && !sample.held;
  for (const [index, sample] of samples.entries()) {
    const last = events.at(-1);
    const raised = last?.state === "raised";
    const met = (i) => {
      if (!rule.unchangedMs) return meets(rule, raised, samples[i]);
      if (!isReading(samples[i])) return undefined;
      return raised ? samples[i].value !== samples[last.index].value : samples[i].value === sample.value;
    };
    if (!met(index)) continue;
    // The sample that clears an alert on an unchanged value is also the first of the next run.
    const earliest = last ? last.index + (rule.unchangedMs && !raised ? 0 : 1) : 0;
    let start = index;
    while (start > earliest && !samples[start].restarted && met(start - 1) !== false) start--;
    while (!met(start)) start++;
    const waitMs = steps.slice(start + 1, index + 1).reduce((sum, stepMs) => sum + stepMs, 0);
    if (waitMs >= ((raised ? rule.clearForMs : (rule.forMs ?? rule.unchangedMs)) ?? 0)) {
      events.push({ index, name: rule.name, state: raised ? "cleared" : "raised", time: sample.time });
    }
  }
  return events;
}

/**
 * The events `{index, name, state, time}` of samples `{time, value, level, slope, present?, held?, restarted?}`, by
 * sample and then by rule. Null and NaN both mean none; `present` defaults to having a value; `restarted` marks a sample
 * at which the filter restarted. `quietMs` rules give no events here.
 */
export function plainEvents(rules, samples) {
  const steps = stepsOf(samples);
  return rules
    .filter((rule) => rule.quietMs === undefined)
    .flatMap((rule) => eventsOf(rule, samples, steps))
    .sort((a, b) => a.index - b.index);
}
