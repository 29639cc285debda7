import type { ServerFlags } from "../common/server-flags.js";

export interface StatusFlags extends ServerFlags {
  json?: boolean;
}
