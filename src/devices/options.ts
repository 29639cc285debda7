import type { Sessions, Upkeep } from "../sessions/sessions.js";

/** Sessions and devices call on each other, so the sessions are made later. */
export type DeviceOptions = Omit<Upkeep, "sessions"> & { sessions(): Sessions };
