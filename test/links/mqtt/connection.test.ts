import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { BrokerConnection } from "../../../src/links/mqtt/broker/connection.js";

const CONNACK = Buffer.of(0x20, 2, 0, 0);
/** A PUBLISH of QoS 1 to the topic "t", under MQTT 3.1.1. */
const publish = (id, payload) =>
  Buffer.from([0x32, 5 + payload.length, 0, 1, 0x74, 0, id, ...Buffer.from(payload)]);

test("acknowledges a message only when told to, goes on reading meanwhile, and cuts a large one", async () => {
  const afterConnect = [];
  const broker = createServer((socket) =>
    socket.once("data", () => {
      socket.write(Buffer.concat([CONNACK, publish(1, "a"), publish(2, "b".repeat(100)), publish(3, "c")]));
      socket.on("data", (chunk) => afterConnect.push(...chunk));
    }),
  );
  await once(broker.listen(0, "127.0.0.1"), "listening");
  const messages = [];
  const options = { host: "127.0.0.1", port: broker.address().port, clientId: "x", protocolVersion: 4 };
  const connection = new BrokerConnection(options, 9, {
    open() {},
    message(message, next) {
      messages.push(message);
      next();
    },
  });
  onTestFinished(() => {
    connection.destroy();
    broker.close();
  });

  await expect.poll(() => messages.map(({ payload }) => `${payload}`)).toEqual(["a", "bbbb", "c"]);
  messages[2].acknowledge();
  await expect.poll(() => afterConnect).toEqual([0x40, 2, 0, 3]);
});
