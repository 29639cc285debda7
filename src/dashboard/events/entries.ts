import type { Definition, HistoryEvent } from "../../client/index.js";
import { deviceOf } from "../../client/names.js";
import { changesOf } from "./changes.js";
import { episodesOf } from "./log.js";
import { type Entry, wordsOf } from "./words.js";

/** What is done to a whole device reaches each of its sessions within this time. */
const TOGETHER_MS = 2000;

/** From one session's latest events in order, and its definition if that is known. */
export function entriesOf(events: HistoryEvent[], known: Definition | undefined): Entry[] {
  const raisedOf = new Map(episodesOf(events).map(({ raised, cleared }) => [cleared?.event, raised]));
  const changes = known ? changesOf(events, known) : [];
  const discharges = new Set(
    events.flatMap((event) => (event.type === "action" && event.action === "discharge" ? event.seq : [])),
  );
  // A person's discharge is told once, by its action.
  const isTold = (event: HistoryEvent) =>
    !(event.type === "reset" && event.reason === "discharge" && discharges.has(event.seq));
  return events.filter(isTold).map((event) => {
    const next = changes.find((change) => change.event >= event.event);
    return {
      event,
      definition: next?.before ?? changes.at(-1)?.after ?? known,
      after: next?.event === event.event ? next.after : undefined,
      raised: raisedOf.get(event.event),
    };
  });
}

const spansSessions = ({ event }: Entry) =>
  event.type === "reset" ||
  (event.type === "action" && (event.action === "pause" || event.action === "discharge"));

/** Several sessions' entries in order of time. A pause or a reset of several on one device becomes one entry. */
export function merged(entries: Entry[]): Entry[] {
  const firsts = new Map<string, Entry>();
  return entries
    .toSorted((a, b) => a.event.time - b.event.time)
    .flatMap((entry) => {
      if (!spansSessions(entry)) return entry;
      const { session, time } = entry.event;
      const { subject, rest } = wordsOf(entry);
      const key = [deviceOf(session), subject, rest].join("\n");
      const first = firsts.get(key);
      if (first?.sessions && time - first.event.time <= TOGETHER_MS && !first.sessions.has(session)) {
        first.sessions.add(session);
        return [];
      }
      const shared = { ...entry, sessions: new Set([session]) };
      firsts.set(key, shared);
      return shared;
    });
}
