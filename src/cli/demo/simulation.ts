import type { Client } from "../../client/index.js";
import { DAY, type Signal } from "./signals.js";
import { ACTIONS, type Channel, ward } from "./ward.js";

const TREND_PERIOD_MS = 120_000;

/** Pushes the channel's trend, and returns a function that pushes the rest, up to so long after the start. */
function sender(client: Client, channel: Channel, startMs: number): (elapsedMs: number) => void {
  const { session, periodMs, history, decimals, signal, trend, until = Number.POSITIVE_INFINITY } = channel;
  /** Pushes the samples from `first` up to `end`, of a series whose sample 0 is `originMs` after the start. */
  function push(series: Signal, originMs: number, stepMs: number, first: number, end: number) {
    const elapsedMs = (n: number) => originMs + n * stepMs;
    const values = Array.from({ length: end - first }, (_, i) =>
      Number(series(elapsedMs(first + i) / 1000, first + i).toFixed(decimals)),
    );
    client.push(session, values, { periodMs: stepMs, startTime: startMs + elapsedMs(first) });
  }
  const originMs = (1 - history) * periodMs;
  if (trend)
    push(trend, -DAY * 1000, TREND_PERIOD_MS, 0, Math.ceil((DAY * 1000 + originMs) / TREND_PERIOD_MS));
  let sent = 0;
  return (elapsedMs) => {
    const due = history + Math.floor(Math.min(elapsedMs, until * 1000) / periodMs);
    if (due <= sent) return;
    // A computer that has slept leaves a pause, as a real device would.
    push(signal, originMs, periodMs, Math.max(sent, due - history), due);
    sent = due;
  };
}

/** Stores the history, and returns a function that pushes the samples and takes the actions that have fallen due since. */
export async function simulate(client: Client): Promise<() => Promise<void>> {
  const channels = ward();
  const startMs = Date.now();
  for (const { session, definition } of channels) client.open(session, definition);
  const senders = channels.map((channel) => sender(client, channel, startMs));
  const sendUpTo = (elapsedMs: number) => {
    for (const send of senders) send(elapsedMs);
    return client.flush();
  };
  await sendUpTo(0);
  let taken = 0;
  return async () => {
    const elapsedMs = Date.now() - startMs;
    while (taken < ACTIONS.length && ACTIONS[taken].at * 1000 <= elapsedMs) {
      const { at, take } = ACTIONS[taken++];
      await sendUpTo(at * 1000);
      await take(client);
    }
    await sendUpTo(elapsedMs);
  };
}
