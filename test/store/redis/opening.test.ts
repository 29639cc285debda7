import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { expect, test } from "vitest";
import { FORMAT_VERSION } from "../../../src/store/codec.js";
import { SAMPLES } from "../../../src/store/logs.js";
import { StoreOpenError } from "../../../src/store/store.js";
import { forTest } from "../../support/for-test.js";
import { describeWith } from "../../support/programs.js";
import { DURABLE, openRedis, RedisServer, startRedis, startReplicated } from "../../support/redis.js";
import { scratchFolder } from "../../support/server.js";
import { info, record, snapshot, valuesOf } from "../contract.js";
import { forSuite } from "./deployments.js";

async function expectRefusal(url: string, settings: object, message: RegExp) {
  const error = await openRedis(url, { timeoutMs: 1000, ...settings }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StoreOpenError);
  expect(error.message).toMatch(message);
  expect(inspect(error, { depth: 9 })).not.toContain("s3cret");
}

/** Writes through one node, and hears and reads it through another. */
async function expectToWork(url: string, settings: object = {}) {
  const [here, there] = await Promise.all([
    forTest(openRedis(url, settings)),
    forTest(openRedis(url, settings)),
  ]);
  const heard: string[] = [];
  await here.watch("*", ({ kind }) => heard.push(kind));
  await there.create(info("a"), snapshot(1), record(1));
  expect(await valuesOf(here, "a")).toEqual([1]);
  await there.trim(SAMPLES, "a", "e1", 1);
  expect(await there.list({ prefix: "", limit: 9 })).toMatchObject([{ name: "a", trimmed: 1 }]);
  await there.remove("a", "e1");
  await expect.poll(() => heard).toEqual(["created", "appended", "deleted"]);
  expect(here.fault).toBeUndefined();
}

describeWith(["redis-server"], "opening Redis", () => {
  const user = "user app on >s3cret-app ~steadyline:* &* +@all -@admin -@dangerous +info";
  const redis = forSuite(() => startRedis(["requirepass s3cret", user], { password: "s3cret" }));
  const url = (credentials: string) => `redis://${credentials}@${redis().address}`;

  test("takes a password or a restricted user, from the URL or the settings", async () => {
    await expectToWork(url(":s3cret"));
    await expectToWork(url("app:s3cret-app"));
    await expectToWork(redis().url, { username: "app", password: "s3cret-app" });
  });

  test("names a missing or wrong password, and a database that does not exist", async () => {
    await expectRefusal(redis().url, {}, /NOAUTH.*check the user and password/);
    await expectRefusal(url(":s3cret-not"), {}, /WRONGPASS.*check the user and password/);
    await expectRefusal(`${url(":s3cret")}/99`, {}, /check the database/);
    await expectRefusal(url("app:s3cret-app"), { keyPrefix: "other" }, /NOPERM/);
    await expectRefusal(`redis+cluster://:s3cret@${redis().address}`, {}, /no cluster: use redis:/);
  });

  test("refuses a newer format and a stranger's key, and leaves both as they are", async () => {
    await redis().call("set", "newer:format", `{"version":${FORMAT_VERSION + 1},"buckets":1}`);
    await redis().call("set", "taken:format", "csv");
    await expectRefusal(url(":s3cret"), { keyPrefix: "newer" }, /format \d+.*upgrade Steadyline/);
    await expectRefusal(url(":s3cret"), { keyPrefix: "taken" }, /taken:format.*keyPrefix/);
    expect(await redis().call("keys", "newer*")).toEqual(["newer:format"]);
    expect(await redis().call("get", "taken:format")).toBe("csv");
  });

  test("does not quote the password when a server quotes it back", async () => {
    const odd = await forTest(startRedis(['rename-command auth ""']));
    await expectRefusal(`redis://:s3cret@${odd.address}`, {}, /unknown command/);
  });

  test("waits for a Redis that is starting, and names one that never does", async () => {
    const late = await forTest(startRedis());
    await late.kill();
    await expectRefusal(`redis://:s3cret@${late.address}`, { timeoutMs: 300 }, /127.0.0.1:\d+.*ECONNREFUSED/);
    const [store] = await Promise.all([forTest(openRedis(late.url, { timeoutMs: 30_000 })), late.start()]);
    expect(store.fault).toBeUndefined();
  });

  test("warns of each setting that can lose acknowledged samples", async () => {
    const warnings = async (at: string, settings = {}) =>
      (await forTest(openRedis(at, settings))).logged.join("\n");
    const server = await forTest(startRedis(DURABLE));
    expect(await warnings(server.url)).toBe("");
    await server.call("config", "set", "no-appendfsync-on-rewrite", "yes");
    expect(await warnings(server.url)).toContain("no-appendfsync-on-rewrite");
    await server.call("config", "set", "appendfsync", "everysec");
    await server.call("config", "set", "maxmemory-policy", "allkeys-lru");
    expect(await warnings(server.url)).toMatch(/appendfsync everysec.*\n.*allkeys-lru.*noeviction/);
    const { url: replicated } = await forTest(startReplicated(1));
    expect(await warnings(replicated)).toMatch(/appendonly off.*\n.*set redis.waitForReplicas/);
    expect(await warnings(replicated, { waitForReplicas: 1 })).not.toContain("waitForReplicas");
    const { url: twice } = await forTest(startReplicated(2));
    expect(await warnings(twice, { waitForReplicas: 1 })).toMatch(
      /2 replicas.*set redis.waitForReplicas to 2/,
    );
  });

  test("opens with a fault if the replicas to wait for are not there", async () => {
    const store = await forTest(openRedis(url(":s3cret"), { waitForReplicas: 1, timeoutMs: 1000 }));
    expect(store.fault).toContain("0 replicas in step");
  });
});

describeWith(["redis-server", "openssl"], "Redis over TLS", () => {
  /** One self-signed certificate is the authority, the server's and the client's. */
  function certificate() {
    const folder = scratchFolder();
    const [certFile, keyFile] = [join(folder, "cert.pem"), join(folder, "key.pem")];
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -days 2";
    const names = "subjectAltName=IP:127.0.0.1,DNS:redis.test";
    execFileSync("openssl", [...request.split(" "), "-addext", names, "-out", certFile, "-keyout", keyFile], {
      stdio: "ignore",
    });
    const files = [
      `tls-cert-file "${certFile}"`,
      `tls-key-file "${keyFile}"`,
      `tls-ca-cert-file "${certFile}"`,
    ];
    const config = (more: string[]) => (port: number) => [
      "port 0",
      `tls-port ${port}`,
      "tls-replication yes",
      ...files,
      ...more,
    ];
    return { tls: { caFile: certFile, certFile, keyFile }, config };
  }

  test("checks the server's certificate and name, and presents its own", async () => {
    const { tls, config } = certificate();
    const { address } = await forTest(startRedis(config(["requirepass s3cret"])));
    const url = `rediss://:s3cret@${address}`;
    await expectToWork(url, { tls });
    await expectToWork(url, { tls: { ...tls, serverName: "redis.test" } });
    await expectRefusal(url, {}, /self.signed certificate.*redis\.tls/);
    await expectRefusal(url, { tls: { ...tls, serverName: "other.test" } }, /does not match.*redis\.tls/);
    await expectRefusal(url, { tls: { caFile: tls.caFile } }, /TLS/);
    await expectRefusal(url, { tls: { caFile: `${tls.caFile}.gone` } }, /redis\.tls\.caFile.*no such file/);
    await expectRefusal(`redis://:s3cret@${address}`, {}, /use rediss/);
    await expectRefusal(`redis://:s3cret@${address}`, { tls }, /start it with rediss/);
  });

  test("reaches a primary through its Sentinel", async () => {
    const { tls, config } = certificate();
    const primary = await forTest(startRedis(config([])));
    const monitor = config([`sentinel monitor main 127.0.0.1 ${primary.port} 1`]);
    const sentinel = await forTest(new RedisServer({ config: monitor, sentinel: true }).start());
    await expectToWork(`rediss+sentinel://${sentinel.address}/main`, { tls });
    await expectRefusal(`rediss://${sentinel.address}`, { tls }, /is a Sentinel/);
  });

  test("reaches a cluster that has a password", async () => {
    const { tls, config } = certificate();
    const lines = config(["cluster-enabled yes", "tls-cluster yes", "requirepass s3cret"]);
    const pem = readFileSync(tls.certFile);
    const client = { password: "s3cret", tls: { ca: pem, cert: pem, key: readFileSync(tls.keyFile) } };
    const server = await forTest(startRedis(lines, client));
    await server.call("cluster", "addslots", ...Array.from({ length: 16_384 }, (_, slot) => slot));
    await expectToWork(`rediss+cluster://:s3cret@${server.address}`, { tls, timeoutMs: 30_000 });
  });
});
