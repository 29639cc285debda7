import type { RedisConnection } from "./connection.js";

/** Undefined where CONFIG is not allowed, as on most hosted services. */
async function configOf(connection: RedisConnection, name: string): Promise<string | undefined> {
  const reply = await connection.send("config", ["get", name]).catch(() => []);
  return (reply as Buffer[])[1]?.toString();
}

/** How the settings of a server could lose acknowledged samples, each with its remedy. */
export async function adviceFor(connection: RedisConnection, waitForReplicas: number): Promise<string[]> {
  const { aof_enabled, maxmemory_policy, connected_slaves } = connection.info;
  const [fsync, lapses] = await Promise.all([
    configOf(connection, "appendfsync"),
    configOf(connection, "no-appendfsync-on-rewrite"),
  ]);
  const loss = "a power cut can lose acknowledged samples";
  const advice: string[] = [];
  if (aof_enabled === "0") {
    advice.push("has appendonly off, so a restart loses acknowledged samples: set appendonly yes");
  } else if (fsync === undefined) {
    advice.push(`does not show its persistence settings: unless appendfsync is always, ${loss}`);
  } else if (fsync !== "always") {
    advice.push(`has appendfsync ${fsync}, so ${loss}: set appendfsync always`);
  } else if (lapses === "yes") {
    advice.push(`has no-appendfsync-on-rewrite on, so ${loss}: set it to no`);
  }
  if (maxmemory_policy?.startsWith("allkeys")) {
    advice.push(`has maxmemory-policy ${maxmemory_policy}, so it may evict sessions: set it to noeviction`);
  }
  const replicas = Number(connected_slaves);
  if (replicas > waitForReplicas) {
    advice.push(
      `has ${replicas} replicas, of which a write waits for ${waitForReplicas}, so a failover can lose acknowledged samples: set redis.waitForReplicas to ${replicas}`,
    );
  }
  return advice;
}
