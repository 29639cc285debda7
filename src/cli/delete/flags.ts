import type { ServerFlags } from "../common/server-flags.js";

export interface DeleteFlags extends ServerFlags {
  yes?: boolean;
}
