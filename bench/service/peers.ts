import { once } from "node:events";
import type { Socket } from "node:net";
import { arimaSim } from "steadyline/dsp";
import { WebSocket } from "ws";

export interface Message {
  type: string;
  session: string;
  time: number[];
  value: number[];
}

export interface Peer {
  send(message: object): void;
  onMessage: (message: Message) => void;
  socket: WebSocket;
}

const NOISE = arimaSim({ ar: [0.9] }, 100_003, { seed: 1 }).map(
  (value) => Math.round(8000 + 300 * value) / 100,
);
let drawn = 0;

/** Part of one seeded series, with two decimals as a sensor would send. */
export function valuesFrom(start: number, count: number): number[] {
  const values: number[] = [];
  for (let i = start; i < start + count; i++) values.push(NOISE[i % NOISE.length]);
  return values;
}

/** The next values of that series. */
export function draw(count: number): number[] {
  drawn += count;
  return valuesFrom(drawn - count, count);
}

export const namesOf = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, i) => `${prefix}.${i}`);

/** Corks its writes, so that the load is not what limits the server. Any error ends the benchmark. */
export async function connect(url: string): Promise<Peer> {
  const socket = new WebSocket(`${url}/v1/ws`, {
    skipUTF8Validation: true,
    generateMask: (mask) => mask.fill(1),
  });
  const [[upgrade]] = await Promise.all([once(socket, "upgrade"), once(socket, "open")]);
  const stream: Socket = upgrade.socket;
  const send = (message: object) => {
    if (!stream.writableCorked) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    socket.send(JSON.stringify(message));
  };
  const peer: Peer = { socket, send, onMessage() {} };
  socket.on("message", (data) => {
    const message: Message = JSON.parse(String(data));
    if (message.type === "error") throw new Error(String(data));
    peer.onMessage(message);
  });
  socket.on("close", (code) => {
    if (code === 4008) throw new Error("the load generator fell behind");
  });
  return peer;
}

export const nextMessage = (peer: Peer) =>
  new Promise<Message>((resolve) => {
    peer.onMessage = resolve;
  });

/** Sends a push, and waits for its ack. */
export function pushAndWait(peer: Peer, session: string, samples: object): Promise<Message> {
  peer.send({ type: "push", id: 1, session, ...samples });
  return nextMessage(peer);
}

export async function subscribe(url: string, session: string): Promise<Peer> {
  const peer = await connect(url);
  peer.send({ type: "subscribe", session });
  await nextMessage(peer);
  return peer;
}

/** Pushes `samples` to each session, and waits for their estimates. */
export async function fill(url: string, names: string[], samples: number): Promise<void> {
  const [producer, subscriber] = [await connect(url), await subscribe(url, "*")];
  let [sent, received] = [0, 0];
  const push = () =>
    sent < names.length && producer.send({ type: "push", session: names[sent++], values: draw(samples) });
  await new Promise<void>((resolve) => {
    subscriber.onMessage = () => (++received === names.length ? resolve() : push());
    for (let i = 0; i < 500; i++) push();
  });
  for (const { socket } of [producer, subscriber]) socket.terminate();
}

export function quantiles(values: number[]) {
  const sorted = Float64Array.from(values).sort();
  const at = (share: number) => sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];
  return { p50: at(0.5), p99: at(0.99), p999: at(0.999), max: at(1) };
}
