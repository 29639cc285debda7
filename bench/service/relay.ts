import websocket from "@fastify/websocket";
import Fastify from "fastify";
import type { WebSocket } from "ws";

// The peer: a plain relay that parses each push and sends one estimate, with no filter, store or validation.

const app = Fastify();
const subscribers = new Set<WebSocket>();
let seq = 0;

await app.register(websocket);
app.get("/v1/ws", { websocket: true }, (socket) => {
  socket.on("close", () => subscribers.delete(socket));
  socket.on("message", (data) => {
    const { type, session, values, times } = JSON.parse(String(data));
    if (type === "subscribe") {
      subscribers.add(socket);
      socket.send(JSON.stringify({ type: "subscribed", session }));
      return;
    }
    const time = times ?? values.map(() => Date.now());
    const estimates = {
      type: "estimates",
      session,
      epoch: "relay",
      seq: ++seq,
      time,
      value: values,
      level: values,
      slope: values,
    };
    const text = JSON.stringify(estimates);
    for (const subscriber of subscribers) subscriber.send(text);
  });
});
console.error(JSON.stringify({ msg: `listening on ${await app.listen({ host: "127.0.0.1", port: 0 })}` }));
