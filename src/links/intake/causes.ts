import type { IntakeCause, WayIn } from "../../protocol/intake.js";
import type { Matcher } from "../../protocol/name-parts.js";

/** Each kind has its own room, so that a flood of one does not push out the others. */
const KEPT_PER_KIND = 2000;
const SHOWN_PER_KIND = 10;
const MAX_MESSAGE_LENGTH = 500;
const MAX_PLACE_LENGTH = 200;

/** Where something came from, or was going. */
export interface Place extends Pick<IntakeCause, "topic" | "peer" | "device" | "session" | "field"> {
  /** What a token must cover to see it: by default the session, or else all. Null if it can name no session. */
  scope?: string | null;
}

export type Occurrence = Place & Pick<IntakeCause, "kind" | "isFault" | "message">;

export interface Entry {
  key: string;
  cause: IntakeCause;
  scope: string | null;
  isLogged: boolean;
}

/** Numbers, such as a line's, vary from message to message while the cause stays the same. */
export const withoutNumbers = (text: string): string => text.replace(/\d+/g, "");

/** A copy, since a slice would keep the whole of a large payload in memory. */
const cut = (text: string, length: number) => Buffer.from(text.slice(0, length)).toString();
const cutPlace = (text: string | undefined) => text && cut(text, MAX_PLACE_LENGTH);

function keyOf({ message, topic = "", peer = "", device = "", session = "", field = "" }: Occurrence) {
  const what = withoutNumbers(message.slice(0, MAX_MESSAGE_LENGTH));
  const part = /^(line|entry|SenML) /.test(field) ? "" : field.slice(0, MAX_PLACE_LENGTH);
  return `${topic.slice(0, MAX_PLACE_LENGTH)} ${peer} ${device} ${session} ${part} ${what}`;
}

const mentions = ({ message, topic, peer, device, session, field }: IntakeCause, text: string) =>
  [message, topic, peer, device, session, field].join("\n").toLowerCase().includes(text);

/** A bounded list of why things were left out, with a count of each. The one that was seen longest ago makes room. */
export class Causes {
  readonly #kinds = new Map<string, Map<string, Entry>>();

  add(occurrence: Occurrence, count: number, nowMs: number): Entry {
    const {
      kind,
      isFault,
      message,
      topic,
      peer,
      device,
      session,
      field,
      scope = session ?? "*",
    } = occurrence;
    const entries = this.#kinds.get(`${kind} ${isFault}`) ?? new Map<string, Entry>();
    if (entries.size === 0) this.#kinds.set(`${kind} ${isFault}`, entries);
    const key = keyOf(occurrence);
    const entry = entries.get(key) ?? {
      key: cut(key, Infinity),
      cause: {
        kind,
        isFault,
        message: "",
        topic: cutPlace(topic),
        peer,
        device: cutPlace(device),
        session: cutPlace(session),
        count: 0,
        firstMs: nowMs,
        lastMs: nowMs,
      },
      scope,
      isLogged: false,
    };
    const { cause } = entry;
    if (cause.message !== message) {
      cause.message = cut(message, MAX_MESSAGE_LENGTH);
      cause.field = cutPlace(field);
      entry.scope = scope;
    }
    cause.count += count;
    cause.lastMs = nowMs;
    // A Map keeps the order of insertion, so its first entry is the one seen longest ago.
    entries.delete(key);
    entries.set(entry.key, entry);
    if (entries.size > KEPT_PER_KIND) entries.delete(entries.keys().next().value as string);
    return entry;
  }

  /** The latest of each kind that a token may see, and that mention `about`. */
  latest(covers: Matcher, about: string): Pick<WayIn, "causes" | "moreCauses"> {
    const text = about.toLowerCase();
    const causes: IntakeCause[] = [];
    let moreCauses = 0;
    for (const entries of this.#kinds.values()) {
      const visible = [...entries.values()].filter(({ scope }) => scope === null || covers(scope));
      const found = visible.map(({ cause }) => cause).filter((cause) => !text || mentions(cause, text));
      const shown = found.slice(-SHOWN_PER_KIND).reverse();
      causes.push(...shown);
      // Those that are hidden count whatever they mention, or a search would tell what they name.
      moreCauses += entries.size - visible.length + found.length - shown.length;
    }
    causes.sort((a, b) => Number(b.isFault) - Number(a.isFault) || b.lastMs - a.lastMs);
    return { causes, moreCauses };
  }
}
