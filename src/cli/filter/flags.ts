import type { FileFlags } from "../common/file-flags.js";

export const DEFAULT_FILTER = "rm:width=21,warmup=grow";

export interface FilterFlags extends FileFlags {
  filter?: string[];
  alert?: string[];
  flags?: boolean;
  wrap?: number;
  counter?: boolean;
  centred?: boolean;
  filtfilt?: boolean;
  plot?: string;
  timeFormat: "text" | "ms";
}
