import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { Refusal } from "../../protocol/errors.js";
import { StoreOpenError } from "../store.js";
import { adviceFor } from "./advice.js";
import type { RedisConnection } from "./connection.js";
import { LOADING, type RedisDialer } from "./dialer.js";
import { CLUSTER_BUCKETS, Layout } from "./layout.js";
import { Marks } from "./marks.js";
import { RIGHTS_REMEDY } from "./primary.js";
import { Router } from "./router.js";
import type { RedisSettings } from "./settings.js";
import { Topology } from "./topology.js";
import type { RedisUrl } from "./url.js";

const RETRY_MS = 200;
const OLDEST_VERSION = "6.2";

/** Failures that waiting will not mend, each with its remedy. */
const REMEDIES: [RegExp, string][] = [
  [
    /WRONGPASS|NOAUTH|invalid password/,
    "check the user and password in the URL, or under `redis` in the config file",
  ],
  [/NOPERM|unknown command/, RIGHTS_REMEDY],
  [/certificate|CERT_|ssl|TLS/i, "check redis.tls, and that this port speaks TLS"],
  [/DB index|SELECT is not allowed/, "check the database in the URL"],
  [/is a Sentinel/, "name the primary after the hosts"],
  [/WRONGTYPE/, "set redis.keyPrefix to a prefix that nothing else uses"],
];

/** A Redis that has been reached, and whose data this release can read. */
export interface RedisDeployment {
  topology: Topology;
  router: Router;
  layout: Layout;
  marks: Marks;
}

export interface Approach {
  url: RedisUrl;
  settings: RedisSettings;
  dialer: RedisDialer;
  log: Logger;
  /** Leaves data of an older format as it is, so that older nodes go on running. */
  readOnly: boolean;
  onRecovery(): void;
}

/** Whether it is a cluster. A plain URL may name one too, as hosted services hand them out. */
async function identify({ url, dialer }: Approach): Promise<boolean> {
  const seeds = url.kind === "cluster" ? url.addresses : url.addresses.slice(0, 1);
  const greetings = seeds.map(async (address) => {
    const connection = await dialer.dial(address).catch((error: Error) => {
      throw new Refusal("unavailable", `${dialer.describe(address)} is unavailable: ${error.message}`);
    });
    connection.close();
    return { name: dialer.describe(address), info: connection.info };
  });
  const { name, info } = await Promise.any(greetings).catch((all: AggregateError) =>
    Promise.reject(all.errors[0]),
  );
  if (info.redis_version?.localeCompare(OLDEST_VERSION, "en", { numeric: true }) === -1) {
    throw new StoreOpenError(
      `${name} is version ${info.redis_version}, but ${OLDEST_VERSION} or later is needed`,
    );
  }
  const clustered = info.cluster_enabled === "1";
  if (url.kind === "cluster" && !clustered) throw new StoreOpenError(`${name} is no cluster: use redis://`);
  return clustered;
}

async function reach(approach: Approach, log: Logger): Promise<RedisDeployment> {
  const { url, settings, dialer, onRecovery } = approach;
  const clustered = await identify(approach);
  const { waitForReplicas, keyPrefix } = settings;
  const topology = new Topology(clustered, url.addresses, { dialer, waitForReplicas, log, onRecovery });
  try {
    await topology.refresh();
    const router = new Router(topology, settings);
    const marks = new Marks(router, keyPrefix, approach.readOnly);
    const { buckets, version } = await marks.open(clustered ? CLUSTER_BUCKETS : 1);
    return { topology, router, marks, layout: new Layout(keyPrefix, buckets, version) };
  } catch (error) {
    topology.close();
    throw error;
  }
}

/** Redis gets `timeoutMs` to come up, since the two are often started together, and all it needs to load. */
export async function reachDeployment(approach: Approach): Promise<RedisDeployment> {
  let deadline = performance.now() + approach.settings.timeoutMs;
  // The failures on the way are summed up by the one error at the end.
  const log = approach.log.child({}, { level: "silent" });
  for (; ; await sleep(RETRY_MS)) {
    try {
      const deployment = await reach(approach, log);
      log.level = approach.log.level;
      return deployment;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // Past the server's name, which may hold any word.
      const cause = error.message.slice(error.message.indexOf(": ") + 1);
      const remedy = REMEDIES.find(([sign]) => sign.test(cause))?.[1];
      if (remedy) throw new StoreOpenError(`${error.message}; ${remedy}`);
      if (performance.now() < deadline) continue;
      if (cause.includes(LOADING)) {
        approach.log.warn(`${error.message}; waiting for it`);
        deadline = performance.now() + approach.settings.timeoutMs;
        continue;
      }
      const scheme = approach.url.tls ? "and speaks TLS" : "and use rediss if it speaks TLS";
      const unreached =
        /E[A-Z_]{4,}|closed|no answer/.test(cause) && error.message.includes("is unavailable");
      throw new StoreOpenError(error.message + (unreached ? `; check that it runs there, ${scheme}` : ""));
    }
  }
}

export async function warnOfRisks({ topology }: RedisDeployment, { settings, log }: Approach): Promise<void> {
  for (const primary of topology.primaries.filter(({ liveLink }) => liveLink)) {
    const advice = await adviceFor(primary.liveLink as RedisConnection, settings.waitForReplicas);
    for (const text of advice) log.warn(`${primary.name} ${text}`);
  }
}
