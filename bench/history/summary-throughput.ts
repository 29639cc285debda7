import { connect, draw, namesOf, pushAndWait, subscribe } from "../service/peers.js";
import { metric, onEachStore, usingAll } from "../service/processes.js";
import { alternate, median, ratioOf } from "../service/rounds.js";
import { printTable, whole } from "../table.js";
import { DAY_MS, END_MS, MINUTE_MS } from "./feeds.js";

const ROUNDS = 7;
const NAMES = namesOf("bed", 1000);
/** Samples for each session. Summaries are written at their lasting rate only after this warm-up. */
const WARM_UP_SAMPLES = 250;
const ROUND_SAMPLES = 60;
/** Half of a page of summaries, which is what a write finds there on average. */
const PAST_MINUTES = 120;
const START_MS = Math.floor(END_MS / DAY_MS) * DAY_MS;
const WITHOUT = { nodeFlags: ["--import", new URL("without-summaries.js", import.meta.url).href] };
/** A sweep would summarise what the sessions have not. */
const settings = { retention: { sweepMs: DAY_MS } };

/** The load of the part `throughput`, but dated a second apart, so that samples fill minutes as they do in use. */
async function startLoad(url: string) {
  const producer = await connect(url);
  for (const name of NAMES)
    await pushAndWait(producer, name, {
      values: draw(PAST_MINUTES),
      startTime: START_MS,
      periodMs: MINUTE_MS,
    });
  const subscriber = await subscribe(url, "*");
  const push = (session: string, timeMs: number) =>
    producer.send({ type: "push", session, values: draw(1), times: [timeMs] });
  const cpuSeconds = () => metric(url, "process_cpu_seconds_total");
  let untilMs = START_MS + PAST_MINUTES * MINUTE_MS;
  return async (samples: number) => {
    const [fromMs, frames] = [untilMs, samples * NAMES.length];
    untilMs += 1000 * samples;
    const [cpuBefore, start] = [await cpuSeconds(), performance.now()];
    await new Promise<void>((resolve) => {
      let left = frames;
      subscriber.onMessage = ({ session, time }) => {
        if (time[0] + 1000 < untilMs) push(session, time[0] + 1000);
        if (--left === 0) resolve();
      };
      for (const name of NAMES) push(name, fromMs);
    });
    const rate = (1000 * frames) / (performance.now() - start);
    return { rate, cpuSeconds: (await cpuSeconds()) - cpuBefore };
  };
}

export async function benchSummaryThroughput(): Promise<void> {
  const rows: string[][] = [];
  for (const [name, start] of onEachStore()) {
    const results = await usingAll([() => start(settings, WITHOUT), () => start(settings)], async (urls) => {
      const loads = await Promise.all(urls.map(startLoad));
      await Promise.all(loads.map((run) => run(WARM_UP_SAMPLES)));
      return alternate(ROUNDS, loads, (run) => run(ROUND_SAMPLES));
    });
    const [off, on] = results.map((all) => all.map(({ rate }) => rate));
    const [cpuOff, cpuOn] = results.map((all) => all.map(({ cpuSeconds }) => cpuSeconds));
    rows.push([name, whole(median(off)), whole(median(on)), ratioOf(on, off), ratioOf(cpuOn, cpuOff)]);
  }
  const header = ["server", "no summaries", "summaries", "ratio", "the server's CPU time"];
  printTable("One-sample frames a second over 1,000 sessions", header, rows);
}
