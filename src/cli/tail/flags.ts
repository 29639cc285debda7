import type { ServerFlags } from "../common/server-flags.js";

export interface TailFlags extends ServerFlags {
  alerts?: boolean;
  actions?: boolean;
  flags?: boolean;
  json?: boolean;
  last?: number;
  count?: number;
}
