import { type Steps, withoutPause } from "../../protocol/steps.js";
import { channelName } from "../channel-name.js";
import { hasStandardText } from "./codes.js";
import type { Measurement } from "./measurement.js";
import { sessionOf } from "./names.js";

/** A device that sends more channels than this is forgotten and learnt again. */
const MAX_REMEMBERED = 1000;
/** How many of a device's stored sessions are worth learning. */
export const MAX_LISTED_SESSIONS = MAX_REMEMBERED;

/** The rows of one message that are the same measurement: usually one, or several at different times. */
interface Series {
  rows: Measurement[];
  /** Ways to tell it from the other series of its channel, from the shortest to the most exact. */
  tags: string[];
}

/** What makes rows the same measurement. */
interface Identity {
  code: string;
  text: string;
  subId: string;
  site: string;
  isWaveform: boolean;
}

const isWaveform = ({ periodMs }: Measurement) => periodMs !== undefined;
const identityOf = (row: Measurement): Identity => ({
  code: row.coding.code,
  text: row.coding.text,
  subId: row.subId,
  site: row.site,
  isWaveform: isWaveform(row),
});
const hasIdentity = (row: Measurement, { code, text, subId, site, isWaveform: wasWaveform }: Identity) =>
  row.coding.code === code &&
  row.coding.text === text &&
  row.subId === subId &&
  row.site === site &&
  isWaveform(row) === wasWaveform;

function tagsOf(row: Measurement): string[] {
  const { coding, subId, site } = row;
  const tag = (...parts: string[]) =>
    channelName([...parts, site, isWaveform(row) ? "wave" : ""].filter(Boolean).join("."));
  // The last number of a path such as 1.5.1.2 may count rows, and so change when another row drops out.
  const module = subId === "0" ? "" : subId.replace(/(?<=\.\d+)\.\d+$/, "");
  return [tag(module, coding.code), tag(subId, coding.code), tag(subId, coding.code, coding.text)];
}

function* seriesOf(rows: Measurement[]): Steps<Series[]> {
  const series = new Map<string, Series>();
  const copies = new Map<string, number>();
  for (const row of rows) {
    const identity = JSON.stringify(identityOf(row));
    // Rows that agree in everything, the time included, can only be told apart by their order.
    const copy = (copies.get(`${identity}|${row.timeMs}`) ?? 0) + 1;
    copies.set(`${identity}|${row.timeMs}`, copy);
    const known = series.get(`${identity}|${copy}`);
    if (known) known.rows.push(row);
    else {
      const tags = tagsOf(row).map((tag) => (copy > 1 ? `${tag}:${copy}` : tag));
      series.set(`${identity}|${copy}`, { rows: [row], tags });
    }
    yield;
  }
  return [...series.values()];
}

/**
 * Gives each of a device's measurements its session. Where several have one channel, as two temperatures do, one gets
 * `device.temp` and each other `device.temp:tag`. The tag comes from the row alone, and a row whose tagged session
 * exists always goes there. So it keeps its session when the first drops out, and the list of sessions is all that
 * must outlast a restart.
 */
export class SessionNames {
  readonly #device: string;
  readonly #tagged = new Set<string>();
  /** What last had each channel's plain name. */
  readonly #holders = new Map<string, Identity & { session: string; isSecondary: boolean }>();
  readonly #channelsWithTags = new Set<string>();
  /** The channels that the store has sessions of. */
  readonly #stored = new Set<string>();

  constructor(device: string) {
    this.#device = device;
  }

  /** Takes note of a session that the device has in the store. */
  learn(session: string): void {
    const [channel] = session.slice(this.#device.length + 1).split(":");
    // A unit that its rule cannot convert is added to a channel's name.
    this.#stored.add(channel).add(channel.replace(/\.\w+$/, ""));
    this.#learnTag(session);
  }

  #learnTag(session: string): void {
    const colon = session.indexOf(":", this.#device.length);
    if (colon < 0) return;
    this.#tagged.add(session);
    this.#channelsWithTags.add(session.slice(this.#device.length + 1, colon));
  }

  /** The session of each of one message's measurements. */
  assign(rows: Measurement[]): Map<Measurement, string> {
    return withoutPause(this.assigning(rows));
  }

  /** As `assign`, in steps. Two must not be under way at once. */
  *assigning(rows: Measurement[]): Steps<Map<Measurement, string>> {
    if (this.#holders.size > MAX_REMEMBERED) this.#holders.clear();
    if (this.#tagged.size > MAX_REMEMBERED)
      for (const set of [this.#tagged, this.#channelsWithTags]) set.clear();
    const channels = new Map<string, Measurement[]>();
    for (const row of rows) {
      const channel = row.ownChannel && this.#stored.has(row.ownChannel) ? row.ownChannel : row.channel;
      if (!channels.get(channel)?.push(row)) channels.set(channel, [row]);
    }
    const sessions = new Map<Measurement, string>();
    for (const [channel, sharing] of channels) {
      const [first] = sharing;
      const holder = this.#holders.get(channel);
      const isAlone = sharing.length === 1 && !this.#channelsWithTags.has(channel);
      if (isAlone && holder && hasIdentity(first, holder)) sessions.set(first, holder.session);
      else {
        for (const [series, session] of yield* this.#share(channel, yield* seriesOf(sharing))) {
          for (const row of series.rows) sessions.set(row, session);
        }
      }
    }
    return sessions;
  }

  *#share(channel: string, all: Series[]): Steps<Map<Series, string>> {
    const named = new Map<Series, string>();
    const taken = new Set<string>();
    const sessionsOf = ({ tags }: Series) => tags.map((tag) => sessionOf(this.#device, `${channel}:${tag}`));
    const give = (series: Series, session: string) => {
      named.set(series, session);
      taken.add(session);
    };
    for (const series of all) {
      const known = sessionsOf(series).findLast(
        (session) => this.#tagged.has(session) && !taken.has(session),
      );
      if (known) give(series, known);
      yield;
    }
    const plain = this.#choosePlain(
      channel,
      all.filter((series) => !named.has(series)),
    );
    if (plain) give(plain, sessionOf(this.#device, channel));

    const uses = new Map<string, number>();
    for (const { tags } of all) for (const tag of new Set(tags)) uses.set(tag, (uses.get(tag) ?? 0) + 1);
    for (const [i, series] of all.entries()) {
      if (named.has(series)) continue;
      const tag = series.tags.find((each) => uses.get(each) === 1) ?? `${series.tags[0]}::${i + 1}`;
      give(series, sessionOf(this.#device, `${channel}:${tag}`));
      this.#learnTag(named.get(series) ?? "");
      yield;
    }
    return named;
  }

  /** The series that had the plain name keeps it. It may pass to another, as when a monitor is replaced. */
  #choosePlain(channel: string, unnamed: Series[]): Series | undefined {
    const holder = this.#holders.get(channel);
    // A number and a waveform may have the same code, and come in separate messages.
    const alike = unnamed.filter(({ rows }) => !holder || isWaveform(rows[0]) === holder.isWaveform);
    const chosen =
      alike.find(({ rows }) => holder && hasIdentity(rows[0], holder)) ??
      alike.find(({ rows }) => hasStandardText(rows[0].coding)) ??
      alike.find(({ rows }) => !rows[0].ownChannel) ??
      // A ventilator's rate must not be mixed with the monitor's, whose messages come in between.
      (holder && !holder.isSecondary ? undefined : alike.at(0));
    const row = chosen?.rows[0];
    // A copy, since a slice of a string keeps the whole message in memory.
    if (row)
      this.#holders.set(
        channel,
        structuredClone({
          ...identityOf(row),
          session: sessionOf(this.#device, channel),
          isSecondary: row.ownChannel !== undefined,
        }),
      );
    return chosen;
  }
}
