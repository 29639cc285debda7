import type { ServerFlags } from "../common/server-flags.js";

export interface HistoryFlags extends ServerFlags {
  from?: number | string;
  to?: number | string;
  stay?: number;
  step?: number;
  events?: boolean;
  csv?: boolean;
}
