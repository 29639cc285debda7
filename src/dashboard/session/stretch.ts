import type { Client, SessionView } from "../../client/index.js";
import type { Range } from "../chart/picture.js";
import { Trace } from "../trace.js";
import { Axis } from "./viewport.js";

// Reading a session's stored samples for a chart that is not live. It holds a window that slides over all that is kept.

const PAGE_SAMPLES = 20_000;
const MAX_SAMPLES = 120_000;

async function read(
  client: Client,
  session: string,
  like: Trace,
  first: number,
  last: number,
): Promise<Trace> {
  const after = Math.max(0, first - 1);
  const history = await client.history(session, { after, limit: last - after, flags: true });
  if (history.epoch !== like.epoch) throw new Error("the session has been created anew");
  return new Trace(Number.POSITIVE_INFINITY, like.past).add(history);
}

/** The samples on both sides of a seq, of the same session as `like`. */
export async function stretchAround(
  client: Client,
  session: string,
  like: Trace,
  seq: number,
): Promise<Trace> {
  const trace = await read(client, session, like, seq - PAGE_SAMPLES / 2, seq + PAGE_SAMPLES / 2);
  if (trace.length === 0 || trace.firstSeq > Math.max(1, seq))
    throw new Error("it is no longer on the server");
  return trace;
}

/** The trace with one more page towards `wanted`. Undefined if it covers that, or there is no more, or no more room. */
export async function widened(
  client: Client,
  { session, firstSeq, seq }: Pick<SessionView, "session" | "firstSeq" | "seq">,
  trace: Trace,
  wanted: Range,
): Promise<Trace | undefined> {
  const axis = new Axis(trace);
  const spare = MAX_SAMPLES - PAGE_SAMPLES;
  if (wanted[0] < axis.first && trace.firstSeq > firstSeq && axis.indexOf(wanted[1]) <= spare) {
    const page = await read(client, session, trace, trace.firstSeq - PAGE_SAMPLES, trace.firstSeq - 1);
    return page.firstSeq < trace.firstSeq ? page.add(trace.slice(0, spare).frame) : undefined;
  }
  if (wanted[1] > axis.last && trace.lastSeq < seq && trace.length - axis.indexOf(wanted[0]) <= spare) {
    const page = await read(client, session, trace, trace.lastSeq + 1, trace.lastSeq + PAGE_SAMPLES);
    return page.length > 0 ? trace.slice(Math.max(0, trace.length - spare)).add(page.frame) : undefined;
  }
  return undefined;
}
