import { expect, test } from "vitest";
import { MemoryStore } from "../../../src/store/memory-store.js";
import { MOSQUITTO, startMosquitto } from "../../support/mosquitto.js";
import { describeWith } from "../../support/programs.js";
import { startServer } from "../../support/server.js";
import { count } from "../../support/socket.js";
import { faultyStore, startLinked } from "./linked-server.js";

const push = (server, session: string) =>
  server.call("POST", `/v1/sessions/${session}/samples`, { values: [0] });

/** Only the session `busy` fits, and the clock moves only when told to. */
async function startFull() {
  const sizer = await startServer();
  await push(sizer, "busy");
  const limits = { maxFilterBytes: sizer.service.engine.sessions.filterBytes };
  const broker = await startMosquitto();
  const clock = { ms: Date.now() };
  const server = await startLinked({ url: broker.url, topics: ["+"] }, { limits }, { now: () => clock.ms });
  await push(server, "busy");
  await broker.pub("late", 1);
  await expect.poll(() => server.logged(/holding messages back.*maxFilterBytes/)).toHaveLength(1);
  return { broker, clock, server };
}

describeWith(MOSQUITTO, "MQTT readings that are refused", () => {
  test("waits for a limit long enough for an unused session to make room", async () => {
    const { clock, server } = await startFull();
    clock.ms += 12_000;
    await expect.poll(() => server.values("late")).toEqual([1]);
  });

  test("goes on past a limit that stays full, and does not wait for it again", async () => {
    const { broker, clock, server } = await startFull();
    await broker.pub("busy", 1);
    for (const _ of count(1, 3)) {
      clock.ms += 5000;
      await push(server, "busy");
    }
    await expect.poll(() => server.messages("stored")).toBe(1);
    await broker.pub("late", 2);
    await broker.pub("later", 1);
    await broker.pub("busy", 2);
    await expect.poll(() => server.messages("stored")).toBe(2);
    expect(await server.messages("refused")).toBe(3);
    expect(server.logged(/"topic".*maxFilterBytes/)).toHaveLength(1);
  });

  test("goes on past a session that is only partly imported", async () => {
    const broker = await startMosquitto();
    const store = new MemoryStore();
    const server = await startLinked({ url: broker.url, topics: ["+"] }, {}, { store });
    await push(server, "model");
    const { info, snapshot } = await store.load("model");
    await store.create({ ...info, name: "partial", seq: 0 }, { ...snapshot, seq: 300 });
    await broker.pub("partial", 1);
    await broker.pub("whole", 1);
    await expect.poll(() => server.values("whole")).toEqual([1]);
    expect(await server.messages("refused")).toBe(1);
    expect(server.logged(/only partly imported/)).toHaveLength(1);
  });

  test("waits for hours for a store that takes only some sessions", async () => {
    const broker = await startMosquitto();
    const { store, faults } = faultyStore();
    const now = () => 1_790_000_000_000 + faults.failures * 3_600_000;
    const server = await startLinked({ url: broker.url, topics: ["a"] }, {}, { store, now });
    faults.fails = (name) => (name === "a.y" && faults.failures < 4 ? "before" : undefined);
    await broker.pub("a", { x: 1, y: 2 });
    await expect.poll(() => server.values("a.y")).toEqual([2]);
    expect(faults.failures).toBe(4);
  });
});
