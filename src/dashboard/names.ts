import type { Definition } from "../client/index.js";
import { channelOf, deviceOf } from "../client/names.js";
import { h } from "./dom.js";

/** Starts the name of every session that `steadyline demo` makes. */
const SIMULATED = "simulated:";

/** The device under which a session is listed, or "" for one that is a device by itself. */
export const groupOf = (name: string) => (name === deviceOf(name) ? "" : deviceOf(name));

export const labelOf = ({ session, definition }: { session: string; definition?: Definition }) =>
  definition?.label?.trim() || channelOf(session) || session;

/** A name without the mark of a simulation, which is shown as a tag. */
export const shownName = (name: string) => (name.startsWith(SIMULATED) ? name.slice(SIMULATED.length) : name);

const collator = new Intl.Collator("en", { numeric: true });
const PRESSURES = ["sys", "dia", "mean"];
const sortKey = (name: string) =>
  name.replace(/(?<=[._-])(sys|dia|mean)/g, (part) => `${PRESSURES.indexOf(part)}${part}`);

/** As a person would sort names: bed-2 before bed-10, and a pressure as systolic, diastolic and mean. */
export function sortedByName<Item extends { session: string }>(items: Item[]): Item[] {
  const keyed = items.map((item) => ({ item, key: sortKey(item.session) }));
  return keyed.sort((a, b) => collator.compare(a.key, b.key)).map(({ item }) => item);
}

export function deviceTitle(device: string): (Node | string)[] {
  if (!device.startsWith(SIMULATED)) return [device || "No device"];
  return [shownName(device), " ", h("span", { class: "tag" }, "Simulated")];
}
