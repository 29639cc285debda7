import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { until } from "./redis.js";

const PONG = "*2\r\n$4\r\npong\r\n$0\r\n\r\n";

interface Trap {
  text: string;
  sprung(release: () => void): void;
}

/** Stands between a store and one Redis, to lose what a network can lose. */
export async function startRedisProxy(target: { port: number }) {
  const sockets = new Set<Socket>();
  let trap: Trap | undefined;
  let deaf = false;
  let messages = 0;

  const server = createServer((client) => {
    const redis = connect(proxy.target.port, "127.0.0.1");
    let caught: Trap | undefined;
    let muted = false;
    for (const [socket, peer] of [
      [client, redis],
      [redis, client],
    ]) {
      sockets.add(socket.setNoDelay());
      socket.on("error", () => {});
      socket.on("close", () => {
        sockets.delete(socket);
        peer.destroy();
      });
    }
    client.on("data", (data) => {
      if (trap && data.includes(trap.text)) [caught, trap] = [trap, undefined];
      redis.write(data);
    });
    redis.on("data", (data) => {
      if (caught && !muted) caught.sprung(() => client.destroy());
      muted ||= caught !== undefined;
      const text = data.toString("latin1");
      const count = text.match(/\r\np?message\r\n/g)?.length ?? 0;
      messages += count;
      if (muted) return;
      // The answer to a ping may share a packet with the messages.
      client.write(deaf && count > 0 ? (text.includes(PONG) ? PONG : "") : data);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const proxy = {
    /** Where new connections go. */
    target,
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    /**
     * Lets the next command that holds `text` run, and withholds the answer. It resolves then,
     * with a function that cuts the connection.
     */
    loseReplyTo: (text: string) =>
      new Promise<() => void>((sprung) => {
        trap = { text, sprung };
      }),
    /** How many pub/sub messages Redis has sent this way. */
    messages: () => messages,
    /** The `count` small messages that `act` causes vanish, and their connection stays up. */
    async droppingMessages(count: number, act: () => Promise<unknown>) {
      const goal = messages + count;
      deaf = true;
      await act();
      await until(() => messages >= goal);
      deaf = false;
    },
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
  return proxy;
}
