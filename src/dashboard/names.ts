import type { Definition } from "../client/index.js";
import { channelOf, deviceOf } from "../client/names.js";
import { h } from "./dom.js";

/** Starts the name of every session that `steadyline demo` makes. */
const SIMULATED = "simulated:";

/** The device under which a session is listed, or "" for one that is a device by itself. */
export const groupOf = (name: string) => (name === deviceOf(name) ? "" : deviceOf(name));

export const labelOf = ({ session, definition }: { session: string; definition?: Definition }) =>
  definition?.label?.trim() || channelOf(session) || session;

export function deviceTitle(device: string): (Node | string)[] {
  if (!device.startsWith(SIMULATED)) return [device || "No device"];
  return [device.slice(SIMULATED.length), " ", h("span", { class: "tag" }, "Simulated")];
}
