import { pino } from "pino";
import { StartupError } from "../protocol/startup-error.js";
import { MemoryStore } from "../store/memory-store.js";
import { RedisDialer } from "../store/redis/dialer.js";
import { isRedisUrl, parseRedisUrl } from "../store/redis/url.js";
import { StoreOpenError } from "../store/store.js";
import { readCertificates } from "./certificates.js";
import { assembleServer } from "./server.js";
import { parseSettings, type ServerSettings, type Settings, warningsOf } from "./settings.js";
import { faultsFrom, faultsIn, SettingsFaults } from "./settings-faults.js";

function checkRedis({ store, redis }: Settings): void {
  try {
    if (isRedisUrl(store)) new RedisDialer(parseRedisUrl(store), redis).close();
  } catch (error) {
    throw error instanceof StoreOpenError ? new StartupError(error.message) : error;
  }
}

/** Builds the server on a store in memory, and closes it before it listens or connects to anything. */
async function rehearse(input: ServerSettings, shared: boolean): Promise<void> {
  const parts = { store: Object.assign(new MemoryStore(), { shared }), log: pino({ level: "silent" }) };
  const server = await assembleServer({ ...input, store: "memory" }, parts);
  await server.close();
}

/**
 * The warnings that a server would start with. Throws StartupError for what would stop it, short of a port or
 * store that cannot be had. It writes no file and opens no socket.
 */
export async function checkSettings(input: ServerSettings): Promise<string[]> {
  const settings = parseSettings(input);
  // The rehearsal stops at its first fault, so certificates and Redis are also tried on their own.
  const faults = new Set([
    ...faultsFrom(() => readCertificates(settings)),
    ...faultsFrom(() => checkRedis(settings)),
    ...(await rehearse(input, isRedisUrl(settings.store)).then(() => [], faultsIn)),
  ]);
  if (faults.size > 0) throw new SettingsFaults([...faults]);
  return warningsOf(settings);
}
