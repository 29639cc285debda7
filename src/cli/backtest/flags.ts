import type { FileFlags } from "../common/file-flags.js";
import type { ReplayFlags } from "../replay/flags.js";

export interface BacktestFlags extends FileFlags, Pick<ReplayFlags, "device" | "start" | "periodMs"> {
  config: string;
  against?: string;
  json?: boolean;
}
