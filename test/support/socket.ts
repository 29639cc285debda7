import { once } from "node:events";
import { onTestFinished } from "vitest";
import { type ClientOptions, WebSocket } from "ws";

/** Frames of one session as whole columns, with a seq for each entry. */
export function joined(frames) {
  const column = (name: string) => frames.flatMap((frame) => frame[name]);
  const seq = frames.flatMap((frame) => frame.value.map((_, i) => frame.seq + i));
  return {
    seq,
    time: column("time"),
    value: column("value"),
    level: column("level"),
    slope: column("slope"),
  };
}

/** A plain WebSocket that keeps what it is sent. */
export async function openSocket(url: string, options: ClientOptions = {}) {
  const socket = new WebSocket(url, options);
  const messages = [];
  const waiting = new Set<() => void>();
  let [ids, taken, pings, isClosed] = [0, 0, 0, false];
  const wake = () => {
    for (const check of waiting) check();
  };
  socket.on("message", (data) => {
    messages.push(JSON.parse(String(data)));
    wake();
  });
  socket.on("ping", () => {
    pings++;
    wake();
  });
  const closed = new Promise<number>((resolve) =>
    socket.on("close", (code) => {
      isClosed = true;
      resolve(code);
      wake();
    }),
  );
  socket.on("error", () => {});
  onTestFinished(() => socket.terminate());
  await once(socket, "open");

  function until<Found>(find: () => Found) {
    return new Promise<Found>((resolve, reject) => {
      const check = () => {
        const found = find();
        if (!found && !isClosed) return;
        waiting.delete(check);
        if (found) resolve(found);
        else reject(new Error("the socket closed"));
      };
      waiting.add(check);
      check();
    });
  }

  const send = (message: unknown) =>
    socket.send(typeof message === "string" ? message : JSON.stringify(message));

  const series = (session: string) =>
    joined(messages.filter((message) => message.type === "estimates" && message.session === session));

  return {
    socket,
    messages,
    closed,
    send,
    series,
    until,
    /** Counted from the start, as the first ping can come with the handshake. */
    pinged: (times: number) => until(() => pings >= times),
    /** The next message that `next` has not yet given. */
    async next() {
      const at = taken++;
      return until(() => messages[at]);
    },
    /** Sends with a fresh id, and gives the reply or error that repeats it. */
    ask(message: object) {
      const id = ++ids;
      send({ id, ...message });
      return until(() => messages.findLast((reply) => reply.id === id));
    },
    /** The session's series, once it reaches `seq`. */
    async through(session: string, seq: number) {
      const reaches = (m) => m.type === "estimates" && m.session === session && m.seq + m.value.length > seq;
      await until(() => messages.findLast(reaches));
      return series(session);
    },
  };
}

export const count = (from: number, through: number) =>
  Array.from({ length: through - from + 1 }, (_, i) => from + i);
