import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { PROBE } from "../../../src/store/redis/lua.js";
import { channelsOf } from "../../../src/store/redis/news.js";
import { buildScripts, UPGRADE } from "../../../src/store/redis/scripts.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { freshPrefix, openRedis, startRedis, until } from "../../support/redis.js";
import { startServer } from "../../support/server.js";
import { head, info, record, snapshot, valuesOf } from "../contract.js";
import { forSuite, unavailable } from "./deployments.js";

const manual = readFileSync(new URL("../../../docs/redis.md", import.meta.url), "utf8");
const documented = /^ACL SETUSER steadyline on >PASSWORD ~steadyline:\* (.*)$/m.exec(manual)[1].split(" ");

/** A cluster of one server is enough to make a node behave as on a cluster. */
async function startSmallCluster() {
  const server = await startRedis(["cluster-enabled yes"]);
  await server.call("cluster", "addslots", ...Array.from({ length: 16_384 }, (_, slot) => slot));
  await until(async () => /cluster_state:ok/.test(String(await server.call("cluster", "info"))));
  return server;
}

test("the probe tries every command whose refusal would stop a script", () => {
  const scripts = [...Object.values(buildScripts(channelsOf("p", 0), true, true)), UPGRADE];
  const commands = scripts
    .flatMap((script) => (script.source ? script : Object.values(script)))
    .flatMap(({ source }) => source.match(/(?<=\bcall\()'\w+'/g));
  expect(commands.filter((command) => !PROBE.source.includes(command))).toEqual([]);
});

describeWith(["redis-server"], "a Redis user that lacks a right", () => {
  const redis = forSuite(startSmallCluster);

  /** A user with the rights that the manual gives, changed by `rules`. */
  async function userWith(...rules: string[]) {
    const keyPrefix = freshPrefix();
    const change = (...more: string[]) => redis().call("acl", "setuser", keyPrefix, ...more);
    await change("on", ">pw", `~${keyPrefix}:*`, ...documented, ...rules);
    return { url: `redis://${keyPrefix}:pw@${redis().address}`, keyPrefix, change };
  }

  test("without PUBSUB, stores a push once, acknowledges it and announces it", async () => {
    const { url, keyPrefix } = await userWith("-pubsub");
    const [here, there] = await Promise.all([0, 1].map(() => forTest(openRedis(url, { keyPrefix }))));
    const heard: string[] = [];
    await here.watch("a", ({ kind }) => heard.push(kind));
    expect(await there.create(info("a"), snapshot())).toBe(true);
    expect(await there.append("a", head(), { record: record(1) })).toBe(true);
    expect(await valuesOf(here, "a")).toEqual([1]);
    await expect.poll(() => heard).toEqual(["created", "appended"]);
  });

  test.each([
    ["-@scripting", /evalsha/i],
    ["-xadd", /XADD/],
    ["-zadd", /ZADD/],
    ["-unlink", /UNLINK/],
  ])("with %s, is not ready and stores nothing until the right is given", async (rule, named) => {
    const { url, keyPrefix, change } = await userWith(rule);
    const { call } = await startServer({ store: url, redis: { keyPrefix } });
    const push = () => call("POST", "/v1/sessions/a/samples", { values: [1] });
    const body = { ...unavailable, message: expect.stringMatching(named) };
    expect(await call("GET", "/readyz")).toMatchObject({ status: 503, body });
    for (let i = 0; i < 3; i++) expect(await push()).toMatchObject({ status: 503, body });
    await change("+@all");
    await expect.poll(async () => (await call("GET", "/readyz")).status).toBe(200);
    expect((await push()).body).toMatchObject({ seq: 1 });
  });

  test("without WAIT, stores nothing that it could not acknowledge", async () => {
    const { url, keyPrefix } = await userWith("-wait");
    const store = await forTest(openRedis(url, { keyPrefix, waitForReplicas: 1 }));
    await expect(store.create(info("a"), snapshot())).rejects.toThrow(/'wait'/);
    expect(await redis().call("keys", `${keyPrefix}:*:a`)).toEqual([]);
  });

  test("without CLUSTER SLOTS, does not start, and names the command", async () => {
    const { url, keyPrefix } = await userWith("-cluster");
    await expect(openRedis(url, { keyPrefix })).rejects.toThrow(/CLUSTER SLOTS.*NOPERM.*allow this user/);
  });
});
