import { connect, pushAndWait, valuesFrom } from "../service/peers.js";

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
/** When every feed ends. It is inside a minute, as a request's "now" is. */
export const END_MS = Date.parse("2026-03-02T06:07:20Z");
/** Cheap, so that a month loads quickly. Its levels have all their digits, so their summaries are no smaller than real ones. */
export const FILTER = { type: "butter", order: 2, cutoff: 0.05 } as const;
const BLOCK = 10_000;

/** One session's evenly spaced samples. */
export interface Feed {
  session: string;
  samples: number;
  periodMs: number;
  /** Those in these ranges of time are pushed one at a time, as a monitor sends them, and the others in blocks. */
  singly: [fromMs: number, toMs: number][];
}

export function* blocksOf({ samples, periodMs, singly }: Feed) {
  for (let at = 0; at < samples; ) {
    const startTime = END_MS - (samples - at) * periodMs;
    const [blockEndMs] = singly.find(([, toMs]) => toMs > startTime) ?? [END_MS];
    const count = Math.max(1, Math.min(BLOCK, Math.floor((blockEndMs - startTime) / periodMs)));
    yield { values: valuesFrom(at, count), startTime, periodMs };
    at += count;
  }
}

export async function pushFeed(url: string, feed: Feed): Promise<void> {
  const peer = await connect(url);
  for (const block of blocksOf(feed)) await pushAndWait(peer, feed.session, block);
  peer.socket.terminate();
}

export async function getText(url: string): Promise<string> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} gave ${response.status}: ${await response.text()}`);
  return response.text();
}
