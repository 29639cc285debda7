import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

interface Trap {
  text: string;
  sprung(release: () => void): void;
}

/** Stands between a store and one Redis, to lose what a network can lose. */
export async function startRedisProxy(target: { port: number }) {
  const sockets = new Set<Socket>();
  let trap: Trap | undefined;
  let deaf = false;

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
      if (!muted && !(deaf && /\r\np?message\r\n/.test(data.toString("latin1")))) client.write(data);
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
    /** While on, small pub/sub messages vanish and their connection stays up. */
    dropMessages(on: boolean) {
      deaf = on;
    },
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
  return proxy;
}
