import type { ServerFlags } from "../common/server-flags.js";

export interface HistoryFlags extends ServerFlags {
  from?: number | string;
  to?: number | string;
  step?: number;
  events?: boolean;
  csv?: boolean;
}
