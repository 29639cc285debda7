import { expect, test } from "vitest";
import { activeAlerts, eventPage } from "../../src/protocol/events.js";
import { startServer } from "../support/server.js";
import { count, openSocket } from "../support/socket.js";

const alerts = [
  { name: "high", above: 10 },
  { name: "higher", above: 20, severity: "critical" },
];

async function setUp(settings = {}, headers = {}) {
  const server = await startServer({
    rules: [{ match: "*", filter: { type: "none" }, alerts }],
    ...settings,
  });
  const { sessions } = server.service.engine;
  const push = (name: string, ...values: number[]) => sessions.push(name, { values }, 0);
  async function subscribe(options: object) {
    const socket = await openSocket(server.wsUrl, { headers });
    const { positions } = await socket.ask({ type: "subscribe", session: "*", positions: true, ...options });
    const heard = () => socket.messages.filter(({ id }) => id === undefined);
    /** All that was sent, with an event as its number, once there are `least` messages. */
    async function told(least = 0) {
      await socket.until(() => heard().length >= least);
      await socket.ask({ type: "ping" });
      return heard().map(({ type, event }) => (type === "alert" ? event : type));
    }
    return { ...socket, positions, heard, told };
  }
  return { ...server, push, subscribe };
}

test("each subscriber gets what it asked for, and an event follows its estimate", async () => {
  const { push, subscribe, call } = await setUp();
  const [plain, both, only] = await Promise.all(
    [{}, { alerts: true, intervalMs: 60_000 }, { alerts: "only" }].map(subscribe),
  );
  await push("s", 15);
  expect((await call("POST", "/v1/sessions/s/reset")).body).toMatchObject({ session: "s", seq: 1 });
  await push("s", 15);
  await call("DELETE", "/v1/sessions/s");
  expect(await plain.told()).toEqual(["estimates", "estimates", "deleted"]);
  expect(await both.told()).toEqual(["estimates", 1, 2, "reset", "estimates", 4, 5, "deleted"]);
  expect(await only.told()).toEqual([1, 2, "reset", 4, 5, "deleted"]);
  expect((await call("POST", "/v1/sessions/s/reset")).status).toBe(404);
});

test("a new subscriber first gets the active alerts, and a resume goes on from any point among them", async () => {
  const { push, subscribe } = await setUp();
  const { epoch } = await push("s", 15, 0, 15, 25, 15, 25);
  const fresh = await subscribe({ alerts: "only" });
  expect(fresh.positions).toEqual({ s: { epoch, seq: 6, event: 6, pending: [3, 6] } });
  await push("s", 0);
  expect(await fresh.told()).toEqual([3, 6, 7, 8]);
  const resume = (position) => subscribe({ alerts: "only", resume: { s: { epoch, seq: 0, ...position } } });
  expect(await (await resume({ event: 6, pending: [6] })).told(3)).toEqual([6, 7, 8]);
  expect(await (await resume({ event: 0 })).told(8)).toEqual(count(1, 8));
  expect(await (await resume({})).told()).toEqual([]);
  expect((await subscribe({})).positions).toEqual({ s: { epoch, seq: 7 } });
});

test("many active alerts, and a push with many events, go at the pace of the socket", async () => {
  const { push, subscribe } = await setUp({ limits: { maxQueuedBytes: 200_000 } });
  await Promise.all(count(1, 700).map((i) => push(`s${i}`, 25)));
  const subscriber = await subscribe({ alerts: "only" });
  await push("s99", ...count(1, 1500).map((i) => (i % 2 ? 0 : 25)));
  expect(await subscriber.told(4400)).toHaveLength(4400);
  const events = subscriber.heard().filter(({ session }) => session === "s99");
  expect(events.map(({ event }) => event)).toEqual(count(1, 3002));
});

test("a resume is told of events that expired, of a store that went back, of a new epoch and of a deletion", async () => {
  const { push, subscribe, service } = await setUp({ retention: { maxEvents: 2 } });
  const { epoch } = await push("s", 15, 25, 15, 25, 15);
  await service.engine.retention.run();
  const resume = async (position, least: number, name = "s") => {
    const subscriber = await subscribe({
      session: name,
      alerts: "only",
      resume: { [name]: { seq: 0, ...position } },
    });
    await subscriber.told(least);
    return subscriber.heard();
  };
  const gap = { type: "event_gap", session: "s", epoch, event: 4, active: [{ event: 1, name: "high" }] };
  const rest = [{ event: 4 }, { event: 5 }];
  expect(await resume({ epoch, event: 1 }, 3)).toMatchObject([{ ...gap, reason: "expired" }, ...rest]);
  expect(await resume({ epoch: "old", event: 5 }, 3)).toMatchObject([{ ...gap, reason: "epoch" }, ...rest]);
  expect(await resume({ epoch, event: 9 }, 1)).toMatchObject([{ ...gap, event: 6, reason: "rewound" }]);
  expect(await resume({ epoch, event: 1 }, 1, "gone")).toEqual([{ type: "deleted", session: "gone" }]);
});

test("overlapping subscriptions send an event once, and each stream ends with the last that wants it", async () => {
  const { push, subscribe, metric } = await setUp();
  const subscriber = await subscribe({ alerts: true });
  await subscriber.ask({ type: "subscribe", session: "s", alerts: "only" });
  await push("s", 15);
  await subscriber.ask({ type: "unsubscribe", session: "*" });
  await push("s", 0);
  await subscriber.ask({ type: "subscribe", session: "s" });
  await push("s", 15);
  expect(await subscriber.told()).toEqual(["estimates", 1, 2, "estimates"]);
  expect(await metric("steadyline_followed_sessions")).toBe(1);
});

test("the routes page through active alerts and events, and the metrics count them", async () => {
  const { push, call, metric } = await setUp();
  await Promise.all([push("a", 25), push("b", 15, 0), push("c", 15), push("d", 15, 0, 15)]);
  const active = async (query: string) => {
    const { alerts, next } = activeAlerts.parse((await call("GET", `/v1/alerts?${query}`)).body);
    return [alerts.map(({ session }) => session).join(""), next];
  };
  expect(await active("match=")).toEqual(["aacd", undefined]);
  expect(await active("limit=1")).toEqual(["aa", "a"]);
  expect(await active("after=a&limit=2")).toEqual(["cd", undefined]);
  expect(await active("match=b")).toEqual(["", undefined]);
  const events = async (query: string) =>
    eventPage
      .parse((await call("GET", `/v1/sessions/d/alerts?${query}`)).body)
      .events.map(({ event }) => event);
  expect(await Promise.all(["", "after=1&limit=1", "last=2", "after=3"].map(events))).toEqual([
    [1, 2, 3],
    [2],
    [2, 3],
    [],
  ]);
  expect((await call("GET", "/v1/sessions/e/alerts")).status).toBe(404);
  expect(await metric('steadyline_alerts_active{severity="warning"}')).toBe(3);
  expect(await metric('steadyline_alerts_active{severity="critical"}')).toBe(1);
  expect(await metric('steadyline_alert_events_total{state="cleared"}')).toBe(2);
});

test("a token sees only the alerts of its own sessions", async () => {
  const headers = { authorization: "Bearer reader-secret" };
  const tokens = [{ token: "reader-secret", role: "read", sessions: ["mine.*"] }];
  const { push, subscribe, call } = await setUp({ tokens }, headers);
  const { epoch } = await push("theirs.a", 15);
  await push("mine.a", 15);
  const subscriber = await subscribe({
    alerts: "only",
    resume: { "theirs.a": { epoch, seq: 0, event: 0, pending: [1] } },
  });
  for (const name of ["theirs.a", "theirs.b", "mine.b"]) await push(name, 25);
  await subscriber.told(3);
  const mine = ["mine.a", "mine.b", "mine.b"].map((session) => ({ session }));
  expect(subscriber.heard()).toMatchObject(mine);
  expect((await call("GET", "/v1/alerts", undefined, headers)).body.alerts).toMatchObject(mine);
});
