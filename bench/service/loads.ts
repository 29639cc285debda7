import { open } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, draw, fill, namesOf, type Peer, pushAndWait, quantiles, subscribe } from "./peers.js";
import { scratchFolder } from "./processes.js";

export const WARM_UP_MS = 2000;
const RATE_MS = 4000;
const PACED_MS = 15_000;
export const FULL_WINDOW = 41;

async function rateOf(count: () => number): Promise<number> {
  await sleep(WARM_UP_MS);
  const [start, before] = [performance.now(), count()];
  await sleep(RATE_MS);
  return ((count() - before) / (performance.now() - start)) * 1000;
}

/** Frames a second over 1,000 sessions. Each has one sample in flight, so no frame is ever merged with another. */
export async function throughput(url: string): Promise<number> {
  const names = namesOf("bed", 1000);
  await fill(url, names, FULL_WINDOW);
  const [producer, subscriber] = [await connect(url), await subscribe(url, "*")];
  const push = (session: string) => producer.send({ type: "push", session, values: draw(1) });
  let frames = 0;
  subscriber.onMessage = ({ session }) => {
    frames++;
    push(session);
  };
  for (const name of names) push(name);
  const rate = await rateOf(() => frames);
  for (const { socket } of [producer, subscriber]) socket.terminate();
  return rate;
}

/** Estimates delivered a second, from one session to 1,000 subscribers. A sample is in flight until all have it. */
export async function fanOut(url: string, inFlight: number): Promise<number> {
  await fill(url, ["bed.0"], FULL_WINDOW);
  const subscribers: Peer[] = [];
  for (let i = 0; i < 1000; i++) subscribers.push(await subscribe(url, "bed.0"));
  const producer = await connect(url);
  let [sent, delivered] = [0, 0];
  const refill = () => {
    for (; sent < Math.floor(delivered / subscribers.length) + inFlight; sent++) {
      producer.send({ type: "push", session: "bed.0", values: draw(1) });
    }
  };
  for (const subscriber of subscribers) {
    subscriber.onMessage = ({ value }) => {
      delivered += value.length;
      refill();
    };
  }
  refill();
  const rate = await rateOf(() => delivered);
  for (const { socket } of [producer, ...subscribers]) socket.terminate();
  return rate;
}

export interface Pace {
  names: string[];
  /** Each session sends one block of `samples` this often. */
  everyMs: number;
  samples: number;
}

/** Milliseconds from when a block was due, whether or not it could be sent then, to its estimates. */
export async function paced(url: string, { names, everyMs, samples }: Pace, forMs = PACED_MS) {
  await fill(url, names, FULL_WINDOW);
  const [producer, subscriber] = [await connect(url), await subscribe(url, "*")];
  const gapMs = everyMs / names.length;
  const blocks = Math.floor((WARM_UP_MS + forMs) / gapMs);
  const start = performance.now();
  const latencies: number[] = [];
  let received = 0;
  const done = new Promise<void>((resolve) => {
    subscriber.onMessage = ({ time }) => {
      const elapsedMs = performance.now() - start;
      for (let i = samples - 1; i < time.length; i += samples) {
        if (time[i] >= WARM_UP_MS) latencies.push(elapsedMs - time[i]);
        if (++received === blocks) resolve();
      }
    };
  });
  for (let sent = 0; sent < blocks; await sleep(1)) {
    for (; sent < blocks && sent * gapMs <= performance.now() - start; sent++) {
      const dueMs = Math.round(sent * gapMs * 10) / 10;
      const times = Array.from(
        { length: samples },
        (_, i) => dueMs - ((samples - 1 - i) * everyMs) / samples,
      );
      producer.send({ type: "push", session: names[sent % names.length], values: draw(samples), times });
    }
  }
  await done;
  for (const { socket } of [producer, subscriber]) socket.terminate();
  return quantiles(latencies);
}

/** Milliseconds for one small append and its sync, on the disk that the stores use. */
export async function syncedWrite() {
  const file = await open(join(scratchFolder(), "log"), "a");
  const latencies: number[] = [];
  for (const end = performance.now() + RATE_MS; performance.now() < end; ) {
    const start = performance.now();
    await file.write(Buffer.alloc(1024));
    await file.datasync();
    latencies.push(performance.now() - start);
  }
  await file.close();
  return quantiles(latencies);
}

/** Milliseconds to the ack of each one-sample push, sent one after another until `work` is done. */
export async function waitsUntil(peer: Peer, work: Promise<unknown>) {
  const waits: number[] = [];
  let working = true;
  void work.then(() => {
    working = false;
  });
  while (working) {
    const start = performance.now();
    await pushAndWait(peer, "live.0", { values: draw(1) });
    waits.push(performance.now() - start);
  }
  return quantiles(waits);
}

/** One client's waits, alone and while another puts 10,000 values at a time into a width-1,001 session. */
export async function bystander(url: string) {
  const [heavy, light] = [await connect(url), await connect(url)];
  await waitsUntil(light, sleep(WARM_UP_MS));
  const alone = await waitsUntil(light, sleep(WARM_UP_MS));
  const load = async () => {
    for (const name of namesOf("wide", 8)) await pushAndWait(heavy, name, { values: draw(10_000) });
  };
  return { alone, beside: await waitsUntil(light, load()) };
}
