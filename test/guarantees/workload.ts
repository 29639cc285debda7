import fc from "fast-check";
import { startServer } from "../support/server.js";
import { joined } from "../support/socket.js";

/** One session for each kind of state that a filter can carry. */
export const definitions = {
  "t.rm": { filter: { type: "rm", width: 21, warmup: "grow" }, missingValues: [0] },
  "t.time": { filter: { type: "rm", width: 8, axis: "time" }, resetAfterMs: 1990 },
  "t.iir": { filter: { type: "butter", order: 4, cutoff: 0.02 }, range: [-90, 90] },
  "t.chain": {
    filter: [
      { type: "median", width: 5 },
      { type: "fir1", order: 12, cutoff: 0.2 },
    ],
  },
};
export const names = Object.keys(definitions);
export const rules = names.map((match) => ({ match, ...definitions[match] }));

/** Numbers in [0, 1), the same for a seed. */
export function randomOf(seed: number) {
  const stream = fc.sample(fc.infiniteStream(fc.noBias(fc.nat(2 ** 30 - 1))), { seed, numRuns: 1 })[0];
  return () => stream.next().value / 2 ** 30;
}

export function seriesOf(random: () => number, length: number) {
  let timeMs = 0;
  const times = Array.from({ length }, () => {
    timeMs += Math.floor(random() * 2000);
    return timeMs;
  });
  return {
    times,
    values: times.map(() => (random() < 0.05 ? null : Math.round(random() * 2000 - 1000) / 10 + 0)),
  };
}

/** Each session's estimates when its series is pushed at once to a server that nothing disturbs. */
export async function undisturbed(series: Record<string, { times: number[]; values: (number | null)[] }>) {
  const { call, close } = await startServer({ rules, limits: { maxValuesPerPush: 1e6, maxBodyBytes: 1e8 } });
  const results = {};
  for (const name of names) {
    results[name] = joined([
      (await call("POST", `/v1/sessions/${name}/samples`, series[name])).body.estimates,
    ]);
  }
  await close();
  return results;
}
