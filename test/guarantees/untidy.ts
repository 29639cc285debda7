import { expect } from "vitest";
import { createFilter } from "../../src/dsp/index.js";
import { plainEvents } from "../dsp/alerts/plain-judge.js";
import { alerts as limits, seriesOf } from "./workload.js";

// A session whose samples depend on the server's clock, so that no two runs need store the same. The plain twin here
// says what any run must have stored, given how many held samples it found due.

const hold = { everyMs: 400, forMs: 1600 };
const options = { range: [-90, 90] };
const filter = { type: "adaptive", maxBurst: 2 };
const alerts = [...limits, { name: "frozen", unchangedMs: 500 }];
export const untidyRule = { match: "untidy", filter, ...options, checkTimes: true, hold, alerts };

/** Mostly smooth, with spikes, missing samples, repeated values and late times. */
export function untidySeriesOf(random: () => number, length: number) {
  const { times, values } = seriesOf(random, length);
  return {
    times: times.map((timeMs, i) => (i % 3 > 0 && random() < 0.2 ? timeMs - 5000 : timeMs)),
    values: values.map((value, i) =>
      value === null || random() < 0.1 ? value : Math.round(4 * Math.sin(i / 9)) + 0,
    ),
  };
}

/** The samples sent, each after its held ones: those dated before it, and any more that `stored` has. */
function plainSamples(sent, stored) {
  const samples = [];
  let [clockMs, holding] = [-Infinity, undefined];
  const addHeld = (beforeMs: number) => {
    while (holding && holding.nextMs <= holding.lastMs) {
      if (holding.nextMs >= beforeMs && stored.flag[samples.length] !== "held") return;
      samples.push({ time: holding.nextMs, value: holding.value, held: true });
      holding.nextMs += hold.everyMs;
    }
  };
  for (const [i, time] of sent.times.entries()) {
    const [value, late] = [sent.values[i], time < clockMs];
    addHeld(late ? -Infinity : time);
    samples.push({ time, value, late });
    if (late) continue;
    clockMs = time;
    const isReading = value !== null && Math.abs(value) <= 90;
    holding = isReading ? { value, nextMs: time + hold.everyMs, lastMs: time + hold.forMs } : undefined;
  }
  addHeld(-Infinity);
  return samples;
}

/** Checks the session's stored columns, with flags, and its events. */
export function expectUntidyExact(sent, stored, events) {
  const stream = createFilter(filter, { ...options, flags: true });
  const samples = plainSamples(sent, stored).map((sample, i) => {
    if (sample.late) return { ...sample, level: null, slope: null, flag: "late" };
    const result = stream.push([sample.value], [sample.time]);
    const [level, slope] = [result.level[0], result.slope[0]].map((x) => (Number.isNaN(x) ? null : x + 0));
    const flag = sample.held ? "held" : result.flag[0];
    return { ...sample, seq: i + 1, level, slope, flag, present: flag !== "missing" };
  });
  for (const column of ["time", "value", "flag", "level", "slope"])
    expect(stored[column], column).toEqual(samples.map((sample) => sample[column]));
  expect(new Set(stored.flag)).toEqual(new Set(["late", "missing", "held", "outlier", "ok"]));

  const judged = samples.filter(({ late }) => !late);
  const expected = plainEvents(alerts, judged).map(({ index, name, state }) => [
    judged[index].seq,
    name,
    state,
  ]);
  expect(events.map(({ seq, name, state }) => [seq, name, state])).toEqual(expected);
  expect(new Set(events.map(({ name }) => name)).size).toBe(alerts.length);
}
