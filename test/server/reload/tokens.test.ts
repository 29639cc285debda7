import { once } from "node:events";
import { get } from "node:http";
import { expect, test } from "vitest";
import { MemoryStore } from "../../../src/store/memory-store.js";
import { openSocket } from "../../support/socket.js";
import { ADMIN, bearer, rule, startReloadable } from "./reloadable.js";

const WARD = { token: "the-token-of-the-ward", role: "write" };

async function start(parts = {}) {
  const rules = [rule("*", { alerts: [{ name: "high", above: 5 }] })];
  const server = await startReloadable({ tokens: [ADMIN, WARD], rules }, parts);
  const push = (session: string, value: number) =>
    server.call("POST", `/v1/sessions/${session}/samples`, { values: [value] }, bearer(ADMIN));
  return {
    ...server,
    push,
    open: (token, url = server.wsUrl) => openSocket(url, { headers: bearer(token) }),
  };
}

test("a token that is gone loses its sockets and no other does, and a new one works", async () => {
  const server = await start();
  const [admin, byHeader, byMessage] = [
    await server.open(ADMIN),
    await server.open(WARD),
    await openSocket(server.wsUrl),
  ];
  await byMessage.ask({ type: "auth", token: WARD.token });
  const successor = { ...WARD, token: "the-next-token-of-the-ward" };
  expect((await server.reloadWith({ tokens: [successor, ADMIN] })).changed.join()).not.toContain("the-");
  expect(await Promise.all([byHeader.closed, byMessage.closed])).toEqual([4001, 4001]);
  expect((await admin.ask({ type: "auth", token: ADMIN.token })).type).toBe("authenticated");
  const status = async (token) => (await server.call("GET", "/v1/access", undefined, bearer(token))).status;
  expect([await status(WARD), await status(successor)]).toEqual([401, 200]);
});

test("a narrowed token keeps its socket, and hears and pushes only what it still may", async () => {
  const server = await start();
  const socket = await server.open(WARD);
  const single = await server.open(WARD, server.wsUrl.replace(/ws$/, "sessions/b/ws"));
  for (const session of ["*", "b"]) await socket.ask({ type: "subscribe", session, alerts: true });
  for (const session of ["b", "c", "a"]) await server.push(session, 1);
  await socket.through("a", 1);

  await server.reloadWith({ tokens: [ADMIN, { ...WARD, role: "read", sessions: ["a"] }] });
  expect(await single.closed).toBe(4001);
  const told = await socket.until(() => socket.messages.find(({ type }) => type === "error"));
  expect(told).toMatchObject({ code: "forbidden", session: "b" });
  const before = socket.messages.length;
  for (const session of ["b", "c", "d", "a"]) await server.push(session, 9);
  await socket.until(() => socket.messages.find(({ type }) => type === "alert"));
  expect(socket.messages.slice(before).map(({ type, session }) => `${type} ${session}`)).toEqual([
    "estimates a",
    "alert a",
  ]);
  expect((await socket.ask({ type: "push", session: "a", values: [1] })).code).toBe("forbidden");

  await server.reloadWith({});
  expect((await socket.ask({ type: "push", session: "b", values: [1] })).accepted).toBe(1);
});

test("the first tokens shut out those who came without one, and removing the last is warned of", async () => {
  const server = await startReloadable();
  const socket = await openSocket(server.wsUrl);
  await server.reloadWith({ tokens: [ADMIN] });
  expect(await socket.closed).toBe(4001);
  expect((await server.call("GET", "/v1/sessions")).status).toBe(401);
  expect((await server.reloadWith({})).warnings).toEqual([expect.stringContaining("no tokens")]);
});

test("an admin who replaces their own token still gets the answer", async () => {
  const server = await start();
  server.edit({ tokens: [{ ...ADMIN, token: "the-next-token-of-the-admin" }, WARD] });
  const { body } = await server.call("POST", "/v1/reload", undefined, bearer(ADMIN));
  expect(body.changed).toEqual(["tokens[0].token"]);
});

test.each([
  ["is cut off when its token is narrowed", { sessions: ["b"] }, "ECONNRESET"],
  ["goes on when its token is widened", { role: "admin" }, 200],
])("a download under way %s", async (_title, change, outcome) => {
  const store = new MemoryStore();
  const server = await start({ store });
  await server.push("a", 1);
  const read = store.read.bind(store);
  const waiting = [];
  store.read = (...args) => new Promise((resolve) => waiting.push(() => resolve(read(...args))));
  const request = get(`${server.url}/v1/sessions/a/estimates?format=csv`, { headers: bearer(WARD) });
  const ended = once(request, "response")
    .then(([response]) => once(response.resume(), "end").then(() => response.statusCode))
    .catch(({ code }) => code);
  await expect.poll(() => waiting.length).toBeGreaterThan(0);
  await server.reloadWith({ tokens: [ADMIN, { ...WARD, ...change }] });
  store.read = read;
  for (const go of waiting) go();
  expect(await ended).toBe(outcome);
});
