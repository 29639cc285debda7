import type { HistoryEvent } from "../../client/index.js";
import type { Marks } from "../chart/picture.js";
import { changesFiltering } from "./changes.js";
import type { EventLog } from "./log.js";
import { RESET_WORDS } from "./words.js";

/** A moment, with the seq of the last sample up to it if that is known. */
export interface Moment {
  time: number;
  seq?: number;
}

/** A pause lasts until its time is up, another replaces it, or the stay ends. */
function pausesOf(events: HistoryEvent[]): [start: Moment, end: Moment][] {
  const pauses: [Moment, Moment][] = [];
  for (const event of events) {
    const until = event.type === "action" && event.action === "pause" ? event.until : undefined;
    const endsStay = event.type === "reset" && event.reason !== "request" && event.reason !== "unit";
    const last = pauses.at(-1);
    if (last && (until !== undefined || endsStay) && event.time < last[1].time) last[1] = event;
    if (until !== undefined && until > event.time) pauses.push([event, { time: until }]);
  }
  return pauses;
}

/** A session's events as marks. `placeOf` says where a moment lies on the chart. */
export function marksOf(
  { events, episodes }: EventLog,
  placeOf: (moment: Moment) => number,
): Omit<Marks, "limits"> {
  const stretches: Marks["stretches"] = episodes.map(({ raised, cleared }) => ({
    range: [placeOf(raised), cleared ? placeOf(cleared) : Number.POSITIVE_INFINITY],
    label: raised.name,
    tone: raised.severity,
  }));
  for (const [start, end] of pausesOf(events))
    stretches.push({
      range: [placeOf(start), Math.max(placeOf(start), placeOf(end))],
      label: "Paused",
      tone: "muted",
    });
  const moments = events.flatMap((event): Marks["moments"] => {
    if (event.type === "reset")
      return [{ x: placeOf(event), label: RESET_WORDS[event.reason], kind: "reset" }];
    const isChange = event.type === "action" && changesFiltering(event);
    return isChange ? [{ x: placeOf(event), label: "Filter changed", kind: "change" }] : [];
  });
  return { stretches, moments };
}
