import type { Logger } from "pino";
import { type Store, StoreOpenError } from "../store.js";
import type { RedisSettings } from "./settings.js";
import { parseRedisUrl } from "./url.js";

export async function openRedisStore(url: string, _settings: RedisSettings, _log: Logger): Promise<Store> {
  parseRedisUrl(url);
  throw new StoreOpenError("this build has no Redis store");
}
