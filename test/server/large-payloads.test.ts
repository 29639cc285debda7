import { expect, test } from "vitest";
import { MAX_SESSIONS_AT_ONCE } from "../../src/sessions/readings.js";
import { Slicer } from "../../src/sessions/scheduling/slicer.js";
import { MemoryStore } from "../../src/store/memory-store.js";
import { startLinked, startWithMqtt } from "../links/mqtt/linked-server.js";
import { stalled } from "../support/faulty-store.js";
import { MOSQUITTO, startMosquitto } from "../support/mosquitto.js";
import { describeWith } from "../support/programs.js";
import { count, openSocket } from "../support/socket.js";

const readings = [{ match: "*", device: "{id}" }];
const devices = (length: number) => count(1, length).map((i) => ({ id: `p${i}`, t: 1 }));

test("a sliced job lets other work run before it ends, and passes on its error", async () => {
  let hasOtherRun = false;
  setTimeout(() => (hasOtherRun = true), 5);
  function* job(end: () => string) {
    for (let i = 0; i < 1e8 && !hasOtherRun; i++) yield;
    return end();
  }
  const slicer = new Slicer();
  const results = await Promise.allSettled([
    slicer.run(job(() => `${hasOtherRun}`)),
    slicer.run(job(() => JSON.parse("{"))),
  ]);
  expect(results).toMatchObject([{ value: "true" }, { reason: expect.any(SyntaxError) }]);
});

test("a payload's sessions are stored a group at a time, and all are answered in order", async () => {
  const { store, release } = stalled(new MemoryStore());
  const { call, service } = await startWithMqtt(undefined, { readings }, { store });
  const sent = devices(2 * MAX_SESSIONS_AT_ONCE + 1);
  const answer = call("POST", "/v1/readings/d", sent);
  await expect.poll(() => service.engine.sessions.inMemory).toBe(MAX_SESSIONS_AT_ONCE);
  release();
  expect((await answer).body.sessions).toEqual(sent.map(({ id }) => ({ session: `${id}.t`, seq: 1 })));
});

test("on a socket, a push does not overtake a large payload", async () => {
  const server = await startWithMqtt(undefined, { readings });
  const socket = await openSocket(server.wsUrl);
  socket.send({ type: "readings", device: "d", values: devices(2000) });
  await socket.ask({ type: "push", session: "p2000.t", values: [2] });
  expect(await server.values("p2000.t")).toEqual([1, 2]);
});

describeWith(MOSQUITTO, "over MQTT", () => {
  test("a small message does not overtake a large one", async () => {
    const broker = await startMosquitto();
    const server = await startLinked({ url: broker.url, topics: ["d"] });
    const large = count(1, 5000).map((t) => ({ t }));
    await (await broker.client()).send("d", [large, { t: 5001 }]);
    await expect.poll(() => server.values("d.t")).toEqual(count(1, 5001));
  });
});
